/* The kernel's network interfaces. The main thread calls. */
#pragma once

#include "packet.h"
#include "rootward/error.h"

/* Fails, saying what to do, unless it is an Ethernet interface that is up. */
bool rw_netdev_check(const char *name, rw_error_t *error);
/* 1 if the driver does not say. The first `combined` of them have a transmit queue as a pair. */
size_t rw_netdev_rx_queues(const char *name, size_t *combined);
bool rw_netdev_is_promiscuous(unsigned ifindex);
/* Up, and with a carrier. */
bool rw_netdev_is_running(unsigned ifindex);
/* Adds the indexes of the VLANs, bonds and bridges right above the interface. Returns how many. */
size_t rw_netdev_uppers(unsigned ifindex, unsigned *uppers, size_t capacity);

/* Makes a tap, or takes over a persistent one, and brings it up. Returns a non-blocking descriptor
 * that carries bare frames, or -1. */
int rw_netdev_open_tap(const char *name, const uint8_t mac[RW_MAC_SIZE], rw_error_t *error);
