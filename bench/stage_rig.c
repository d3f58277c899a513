/* One whole burst, whose replies are checked, gives the result that each stage must repeat. */
#include "stage_rig.h"

#include <stdlib.h>

#include <rte_ip.h>

#include "checksum.h"
#include "reply.h"
#include "rig_parts.h"

/* The stages after the look-up write over their input, so they have a frame of their own. */
struct rw_stage_rig {
	rw_rig_t *rig;
	const uint8_t *right_frame;
	size_t right_size;
	rw_datagram_t datagram;
	uint8_t qname[RW_QNAME_ROOM];
	rw_query_t query;
	rw_key_t key;
	rw_item_t item;
	uint16_t short_sum, long_sum;
	uint8_t query_frame[RW_FRAME_HEADERS_MAX + RW_JOB_CAPACITY_MIN];
	uint8_t reply_frame[RW_FRAME_HEADERS_MAX + RW_JOB_CAPACITY_MIN];
	uint8_t noise[RW_UDP_EDNS];
};

static uint32_t reply_size(const rw_stage_rig_t *rig)
{
	return (uint32_t)(rig->right_size - rig->datagram.offset);
}

/* With one name, the rig's pattern is the query in its first slot. */
static bool prepare(rw_stage_rig_t *rig)
{
	rw_rig_run_burst(rig->rig);
	const struct rte_mbuf *reply = rig->rig->loops[0].lane.outgoing[0];
	rig->right_frame = rte_pktmbuf_mtod(reply, const uint8_t *);
	rig->right_size = reply->data_len;
	memcpy(rig->query_frame, rig->rig->frame, RW_RIG_FRAME_SIZE);
	memcpy(rig->reply_frame, rig->right_frame, rig->right_size);
	if (!rw_rig_replies_are_right(rig->rig) || !rw_stage_read_frame(rig) ||
	    !rw_stage_parse(rig)) {
		return false;
	}
	for (size_t i = 0; i < sizeof(rig->noise); i++) {
		rig->noise[i] = (uint8_t)(i * i + 1);
	}
	rig->short_sum = rte_raw_cksum(rig->noise, reply_size(rig));
	rig->long_sum = rte_raw_cksum(rig->noise, sizeof(rig->noise));
	rig->key = rw_key_make(RW_KIND_ANSWER, rig->qname, rw_name_size(rig->qname), RW_TYPE_A);
	return rw_cache_find(rig->rig->tables.cache, &rig->key, &rig->item);
}

rw_stage_rig_t *rw_stage_rig_new(void)
{
	rw_stage_rig_t *rig = calloc(1, sizeof(*rig));
	if (rig == NULL) {
		return NULL;
	}
	rig->rig = rw_rig_new(RW_RIG_CACHED_ADDRESS, 1, false);
	if (rig->rig == NULL || !prepare(rig)) {
		rw_stage_rig_free(rig);
		return NULL;
	}
	return rig;
}

void rw_stage_rig_free(rw_stage_rig_t *rig)
{
	if (rig->rig != NULL) {
		rw_rig_free(rig->rig);
	}
	free(rig);
}

bool rw_stage_read_frame(rw_stage_rig_t *rig)
{
	return rw_frame_parse(&rig->rig->port.framing, rig->query_frame, RW_RIG_FRAME_SIZE,
			      &rig->datagram) == RW_FRAME_QUERY &&
	       rig->datagram.offset + rig->datagram.size == RW_RIG_FRAME_SIZE;
}

bool rw_stage_parse(rw_stage_rig_t *rig)
{
	return rw_query_parse(&rig->query, rig->qname, rig->query_frame + rig->datagram.offset,
			      rig->datagram.size, RW_TRANSPORT_UDP) == NULL &&
	       rig->query.qtype == RW_TYPE_A && rig->query.has_edns;
}

bool rw_stage_hash(rw_stage_rig_t *rig)
{
	return rw_key_make(RW_KIND_ANSWER, rig->qname, rig->key.name_size, RW_TYPE_A).hash ==
	       rig->key.hash;
}

bool rw_stage_look_up(rw_stage_rig_t *rig)
{
	rw_item_t item;
	return rw_cache_find(rig->rig->tables.cache, &rig->key, &item) &&
	       item.value == rig->item.value;
}

bool rw_stage_reply(rw_stage_rig_t *rig)
{
	rw_job_t job = {.message = rig->reply_frame + rig->datagram.offset,
			.capacity = RW_JOB_CAPACITY_MIN};
	rw_reply_answer(&job, &rig->query, rig->item.value, 0, &rig->rig->loops[0].traffic);
	return job.size == reply_size(rig) && rw_read16(job.message + RW_ANCOUNT_AT) == 1;
}

bool rw_stage_write_frame(rw_stage_rig_t *rig)
{
	uint32_t size = reply_size(rig);
	size_t at_checksum = rig->datagram.offset - 2;
	const uint8_t *frame =
		rw_frame_wrap(&rig->rig->port.framing, &rig->datagram.path, &rig->datagram.client,
			      rig->reply_frame + rig->datagram.offset, &size);
	return size == rig->right_size &&
	       rw_read16(frame + at_checksum) == rw_read16(rig->right_frame + at_checksum);
}

bool rw_stage_checksum_short(rw_stage_rig_t *rig)
{
	return rw_sum_fold(rw_sum_bytes(0, rig->noise, reply_size(rig))) == rig->short_sum;
}

bool rw_stage_checksum_long(rw_stage_rig_t *rig)
{
	return rw_sum_fold(rw_sum_bytes(0, rig->noise, sizeof(rig->noise))) == rig->long_sum;
}
