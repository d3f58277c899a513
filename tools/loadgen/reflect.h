/* Sends each datagram back unread. Its rate is the limit of a port. */
#pragma once

#include <signal.h>

#include "link.h"

/* Runs until the time is over or `stop` is set. Returns how many datagrams went back. */
uint64_t rw_reflect(const rw_link_t *link, double seconds, const volatile sig_atomic_t *stop);
