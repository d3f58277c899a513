/* Turns records into views. */
#include "track_survey.h"

static void add_address(const rw_survey_t *survey, rw_view_t *view, const rw_addr_t *addr)
{
	if (rw_egress_permits(&survey->setup->egress, addr, false)) {
		view->has_gaps |= !rw_addr_set_add(&view->addrs, addr);
	}
}

static void add_host(rw_survey_t *survey, rw_view_t *view, const uint8_t *name)
{
	uint8_t host[RW_NAME_MAX];
	size_t size = rw_name_copy_lower(host, name);
	if (rw_view_has_host(view, host)) {
		return;
	}
	const uint8_t *copy = view->host_count < RW_TRACK_HOSTS_MAX
				      ? rw_arena_copy(&survey->arena, host, size)
				      : NULL;
	if (copy == NULL) {
		view->has_gaps = true;
		return;
	}
	view->hosts[view->host_count++] = copy;
}

void rw_view_add_configured(rw_survey_t *survey, rw_view_t *view, const rw_zone_t *zone)
{
	for (size_t i = 0; i < zone->addr_count; i++) {
		add_address(survey, view, &zone->addrs[i]);
	}
	for (size_t at = 0; at < zone->hosts_size; at += rw_name_size(zone->hosts + at)) {
		add_host(survey, view, zone->hosts + at);
	}
}

bool rw_view_add_hosts(rw_survey_t *survey, rw_view_t *view, const rw_records_t *records,
		       const uint8_t *owner)
{
	bool found = false;
	RW_EACH_RECORD (record, records) {
		if (record->type == RW_TYPE_NS && rw_name_equal(record->owner, owner)) {
			add_host(survey, view, record->rdata);
			found = true;
		}
	}
	return found;
}

bool rw_view_add_addresses(const rw_survey_t *survey, rw_view_t *view, const rw_records_t *records,
			   const uint8_t *host)
{
	bool found = false;
	RW_EACH_RECORD (record, records) {
		rw_addr_t addr;
		if ((record->type == RW_TYPE_A || record->type == RW_TYPE_AAAA) &&
		    (host == NULL || rw_name_equal(record->owner, host)) &&
		    rw_addr_from_bytes(&addr, record->rdata, record->size, RW_DNS_PORT)) {
			add_address(survey, view, &addr);
			found = true;
		}
	}
	return found;
}

static void on_resolved(const rw_ask_t *ask, const rw_heard_t *heard)
{
	if (heard->is_bogus) {
		ask->view->is_bogus = true;
	} else if (heard->rcode == RW_RCODE_NOERROR) {
		rw_view_add_addresses(ask->survey, ask->view, &heard->sections[RW_ANSWER], NULL);
	} else if (heard->rcode != RW_RCODE_NXDOMAIN) {
		ask->view->has_gaps = true;
	}
}

void rw_view_ask_addresses(rw_survey_t *survey, rw_ask_t ask)
{
	ask.heard = ask.heard != NULL ? ask.heard : on_resolved;
	if (survey->setup->egress.ipv4) {
		ask.qtype = RW_TYPE_A;
		rw_survey_ask(survey, ask);
	}
	if (survey->setup->egress.ipv6) {
		ask.qtype = RW_TYPE_AAAA;
		rw_survey_ask(survey, ask);
	}
}
