/* One worker's kernel UDP sockets. The main thread opens and closes a set; in between it belongs to
 * the worker, which is RCU-online in each call. No call in between blocks or allocates. */
#pragma once

#include <poll.h>

#include "rootward/workers.h"

/* The first byte of every route says which adapter can follow it. */
enum rw_route_kind { RW_ROUTE_SOCKET, RW_ROUTE_PORT };

typedef struct rw_socket_set rw_socket_set_t;

/* Binds `setup->listen` for worker `worker` of `setup->count`. Worker 0 opens first. Borrows the
 * worker's responder, and counts in `setup->traffic[worker]`. */
rw_socket_set_t *rw_socket_set_open(const rw_workers_setup_t *setup, size_t worker,
				    rw_responder_t *responder, rw_error_t *error);
void rw_socket_set_close(rw_socket_set_t *set);

/* Fills in an entry for each socket, in the order of their indexes. Returns how many there are. */
size_t rw_socket_set_pollfds(const rw_socket_set_t *set, struct pollfd fds[RW_LISTEN_MAX]);

/* Receives one burst from socket `index`, sends the replies and defers the misses. Returns how many
 * datagrams came. The caller flushes its end of the hand-off. */
size_t rw_socket_set_serve(rw_socket_set_t *set, size_t index, uint64_t now_us);

/* Copies a reply from rw_responder_resume, whose route is of the kind RW_ROUTE_SOCKET. It leaves
 * when a burst is full, or at the next flush, which costs nothing if no reply waits. */
void rw_socket_set_queue(rw_socket_set_t *set, const rw_job_t *job, const uint8_t *route);
void rw_socket_set_flush(rw_socket_set_t *set);
