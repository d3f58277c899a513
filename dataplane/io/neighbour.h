/* ARP and neighbour discovery, for a port that has no kernel behind it. Pure, for any thread. */
#pragma once

#include "frame.h"

/* The longest answer: an advertisement with its link-layer option. */
#define RW_NEIGHBOUR_FRAME_MAX (RW_LINK_MAX + RW_IPV6_SIZE + 32)

/* If the frame asks who has a listen address, writes the answer over it and returns its size.
 * Otherwise 0. The frame has room for RW_NEIGHBOUR_FRAME_MAX bytes. */
size_t rw_neighbour_answer(const rw_framing_t *framing, uint8_t *frame, size_t size);

#define RW_NEIGHBOUR_GROUPS_MAX (RW_ENDPOINTS_MAX + 2)

/* The multicast MAC addresses that discovery needs a port to receive, each once: all nodes, and the
 * solicited-node groups of the listen addresses and of the link-local one that the MAC gives. */
size_t rw_neighbour_groups(const rw_framing_t *framing,
			   uint8_t groups[RW_NEIGHBOUR_GROUPS_MAX][RW_MAC_SIZE]);
