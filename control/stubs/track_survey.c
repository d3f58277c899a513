/* The steps of a check, last first: the designated servers, the zone's own word, the parent's, and
 * the trial of a new set. */
#include "track_survey.h"

#include <stdlib.h>

#define ARENA_BYTES_MAX                                                                            \
	((size_t)1 << 20) /* full views, and the questions on them, need a fifth                   \
			   */

/* An apex without NS records is still served, if the denial comes from the zone itself. */
static bool serves(const rw_heard_t *heard, const uint8_t *zone)
{
	return heard->rcode == RW_RCODE_NOERROR && heard->is_authoritative &&
	       (rw_records_find(&heard->sections[RW_ANSWER], zone, RW_TYPE_NS) != NULL ||
		rw_records_find(&heard->sections[RW_AUTHORITY], zone, RW_TYPE_SOA) != NULL);
}

static void ask_each(rw_survey_t *survey, const rw_addr_set_t *servers, rw_heard_fn *heard)
{
	rw_ask_t ask = {.qname = survey->zone.name, .qtype = RW_TYPE_NS, .heard = heard};
	for (size_t i = 0; i < servers->count; i++) {
		ask.server = servers->items[i];
		rw_survey_ask(survey, ask);
	}
}

static void conclude_trial(rw_survey_t *survey)
{
	survey->found.child_validates = rw_view_confirms(&survey->validated, &survey->found.child);
	survey->found.child_is_bogus = survey->validated.is_bogus;
}

static void on_proposed(const rw_ask_t *ask, const rw_heard_t *heard)
{
	ask->survey->found.proposal_serves |= serves(heard, ask->qname);
}

static void on_validated_hosts(const rw_ask_t *ask, const rw_heard_t *heard)
{
	rw_survey_t *survey = ask->survey;
	rw_view_t *view = &survey->validated;
	view->is_bogus |= heard->is_bogus;
	rw_view_add_hosts(survey, view, &heard->sections[RW_ANSWER], ask->qname);
	for (size_t i = 0; i < view->host_count; i++) {
		rw_view_ask_addresses(
			survey, (rw_ask_t){.qname = view->hosts[i], .refresh = true, .view = view});
	}
}

/* What the servers said directly was not validated, so the resolver must find the same. */
static void try_proposal(rw_survey_t *survey)
{
	if (!survey->follow ||
	    !rw_track_proposal(&survey->found, &survey->setup->egress, &survey->proposal)) {
		return;
	}
	ask_each(survey, &survey->proposal, on_proposed);
	rw_survey_ask(survey, (rw_ask_t){.qname = survey->zone.name,
					 .qtype = RW_TYPE_NS,
					 .refresh = true,
					 .heard = on_validated_hosts});
	survey->next_step = conclude_trial;
}

static void ask_parent(rw_survey_t *survey)
{
	rw_survey_find_delegation(survey, try_proposal);
}

static void on_own_address(const rw_ask_t *ask, const rw_heard_t *heard)
{
	bool is_final = heard->is_authoritative &&
			(heard->rcode == RW_RCODE_NOERROR || heard->rcode == RW_RCODE_NXDOMAIN);
	/* A name in a subzone gets a referral, whose glue is this zone's word. */
	const rw_records_t *records = &heard->sections[is_final ? RW_ANSWER : RW_ADDITIONAL];
	if (!rw_view_add_addresses(ask->survey, ask->view, records, ask->qname) && !is_final) {
		ask->view->has_gaps = true;
	}
}

static void find_child_addresses(rw_survey_t *survey)
{
	rw_view_t *child = &survey->found.child;
	for (size_t i = 0; i < child->host_count; i++) {
		rw_ask_t ask = {.qname = child->hosts[i], .refresh = true, .view = child};
		/* The root holds its servers' names as glue at most. */
		if (survey->zone.name[0] != 0 && rw_name_within(ask.qname, survey->zone.name)) {
			ask.server = survey->found.serving.items[0];
			ask.heard = on_own_address;
		}
		rw_view_ask_addresses(survey, ask);
	}
	survey->next_step = ask_parent;
}

static void on_designated(const rw_ask_t *ask, const rw_heard_t *heard)
{
	rw_findings_t *found = &ask->survey->found;
	if (!serves(heard, ask->qname)) {
		rw_addr_set_add(heard->is_silent ? &found->dead : &found->lame, &ask->server);
		return;
	}
	rw_addr_set_add(&found->serving, &ask->server);
	rw_view_add_hosts(ask->survey, &found->child, &heard->sections[RW_ANSWER], ask->qname);
}

static void ask_designated(rw_survey_t *survey)
{
	ask_each(survey, &survey->found.entry.addrs, on_designated);
	survey->next_step = find_child_addresses;
}

/* One name at a time, to tell which of them lead nowhere. */
static void find_next_host(rw_survey_t *survey);

static void note_host(rw_survey_t *survey)
{
	const rw_addr_set_t *addrs = &survey->host.addrs;
	survey->found.lost_hosts += addrs->count == 0;
	for (size_t i = 0; i < addrs->count; i++) {
		rw_addr_set_add(&survey->found.entry.addrs, &addrs->items[i]);
	}
	survey->next_step = find_next_host;
}

static void find_next_host(rw_survey_t *survey)
{
	const rw_view_t *entry = &survey->found.entry;
	if (survey->hosts_sought == entry->host_count) {
		survey->next_step = ask_designated;
		return;
	}
	const uint8_t *host = entry->hosts[survey->hosts_sought++];
	survey->host.addrs.count = 0;
	/* Only the parent's servers would answer that now; the entry could not on its return. */
	if (!survey->is_withdrawn || !rw_name_within(host, survey->zone.name)) {
		rw_view_ask_addresses(survey, (rw_ask_t){.qname = host, .view = &survey->host});
	}
	survey->next_step = note_host;
}

rw_survey_t *rw_survey_start(const rw_tracker_setup_t *setup, const rw_zone_t *zone, bool follow,
			     bool is_withdrawn)
{
	rw_survey_t *survey = calloc(1, sizeof(*survey));
	if (survey == NULL) {
		return NULL;
	}
	survey->setup = setup;
	survey->zone = *zone;
	survey->follow = follow;
	survey->is_withdrawn = is_withdrawn;
	survey->arena = rw_arena_make(ARENA_BYTES_MAX);
	survey->next_step = find_next_host;
	rw_view_add_configured(survey, &survey->found.entry, zone);
	rw_survey_advance(survey);
	return survey;
}
