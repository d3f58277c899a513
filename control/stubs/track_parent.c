/* Fetches a zone's delegation from its parent's servers. They hear the apex, and no other name. */
#include "rootward/random.h"
#include "rootward/rcu.h"
#include "track_survey.h"

#define HOSTS_SOUGHT_MAX 4  /* of a parent's names: one server that answers is enough */
#define SERVERS_ASKED_MAX 8 /* at one level. Referrals lead strictly downward, so levels end. */

static void ask_next_server(rw_survey_t *survey);
static void climb(rw_survey_t *survey);

/* Glue counts for names within the zone. Any other name has an owner who knows better. */
static void resolve_delegation(rw_survey_t *survey)
{
	rw_view_t *parent = &survey->found.parent;
	for (size_t i = 0; i < parent->host_count; i++) {
		if (!rw_name_within(parent->hosts[i], survey->zone.name)) {
			rw_view_ask_addresses(
				survey, (rw_ask_t){.qname = parent->hosts[i], .view = parent});
		}
	}
	survey->next_step = survey->ascent.then;
}

static bool read_servers(rw_survey_t *survey, rw_view_t *view, const rw_heard_t *heard,
			 rw_section_t section, const uint8_t *zone)
{
	if (!rw_view_add_hosts(survey, view, &heard->sections[section], zone)) {
		return false;
	}
	for (size_t i = 0; i < view->host_count; i++) {
		if (rw_name_within(view->hosts[i], zone)) {
			rw_view_add_addresses(survey, view, &heard->sections[RW_ADDITIONAL],
					      view->hosts[i]);
		}
	}
	return true;
}

static void resolve_servers(rw_survey_t *survey)
{
	rw_ascent_t *ascent = &survey->ascent;
	rw_view_t *servers = &ascent->servers;
	ascent->first = rw_random_below(UINT16_MAX);
	ascent->asked = 0;
	for (size_t i = 0; i < RW_MIN(servers->host_count, (size_t)HOSTS_SOUGHT_MAX); i++) {
		const uint8_t *host = servers->hosts[(ascent->first + i) % servers->host_count];
		rw_view_ask_addresses(survey, (rw_ask_t){.qname = host, .view = servers});
	}
	survey->next_step = ask_next_server;
}

static void take_referral(rw_survey_t *survey, const rw_heard_t *heard)
{
	rw_ascent_t *ascent = &survey->ascent;
	const uint8_t *apex = survey->zone.name;
	const rw_record_t *ns = rw_records_find(&heard->sections[RW_AUTHORITY], NULL, RW_TYPE_NS);
	if (read_servers(survey, &survey->found.parent, heard, RW_AUTHORITY, apex)) {
		survey->next_step = resolve_delegation;
	} else if (ns != NULL && rw_name_below(ns->owner, ascent->zone) &&
		   rw_name_below(apex, ns->owner)) {
		ascent->zone = rw_name_suffix(apex, rw_name_labels(ns->owner));
		ascent->servers = (rw_view_t){0};
		ascent->is_configured = false;
		read_servers(survey, &ascent->servers, heard, RW_AUTHORITY, ascent->zone);
		survey->next_step = resolve_servers;
	}
}

static void on_parent(const rw_ask_t *ask, const rw_heard_t *heard)
{
	rw_survey_t *survey = ask->survey;
	const uint8_t *apex = ask->qname;
	if (heard->rcode != RW_RCODE_NOERROR && heard->rcode != RW_RCODE_NXDOMAIN) {
		return;
	}
	if (!heard->is_authoritative) {
		take_referral(survey, heard);
	} else if (rw_records_find(&heard->sections[RW_ANSWER], apex, RW_TYPE_NS) == NULL) {
		survey->next_step = survey->ascent.then; /* it denies the zone */
	} else if (survey->ascent.cohosted.host_count == 0 &&
		   !rw_addr_set_has_host(&survey->found.entry.addrs, &ask->server)) {
		/* Its copy of the child hides the delegation. Resolvers get no other word from it,
		 * so this one counts if no server refers, and if it is a second witness. */
		read_servers(survey, &survey->ascent.cohosted, heard, RW_ANSWER, apex);
	}
}

static void ask_next_server(rw_survey_t *survey)
{
	rw_ascent_t *ascent = &survey->ascent;
	const rw_addr_set_t *addrs = &ascent->servers.addrs;
	size_t most = RW_MIN(addrs->count, (size_t)SERVERS_ASKED_MAX);
	if (ascent->asked == most) {
		survey->found.parent = ascent->cohosted;
		survey->next_step = resolve_delegation;
		return;
	}
	const rw_addr_t *addr = &addrs->items[(ascent->first + ascent->asked++) % addrs->count];
	survey->next_step = ask_next_server;
	if (rw_egress_permits(&survey->setup->egress, addr, !ascent->is_configured)) {
		rw_survey_ask(survey, (rw_ask_t){.server = *addr,
						 .qname = survey->zone.name,
						 .qtype = RW_TYPE_NS,
						 .has_stand_in = ascent->asked < most,
						 .heard = on_parent});
	}
}

static void on_ancestor(const rw_ask_t *ask, const rw_heard_t *heard)
{
	rw_survey_t *survey = ask->survey;
	if (heard->rcode != RW_RCODE_NOERROR || heard->is_bogus) {
		return;
	}
	bool is_apex = rw_view_add_hosts(survey, &survey->ascent.servers,
					 &heard->sections[RW_ANSWER], ask->qname);
	survey->next_step = is_apex ? resolve_servers : climb;
}

static void climb(rw_survey_t *survey)
{
	rw_ascent_t *ascent = &survey->ascent;
	survey->next_step = ascent->then;
	if (ascent->zone[0] == 0) {
		return;
	}
	ascent->zone = rw_name_parent(ascent->zone);
	const rw_zone_t *outer =
		rw_zones_match(rw_rcu_load(&survey->setup->tables->zones), ascent->zone);
	if (outer != NULL && outer->kind == RW_ZONE_FORWARD) {
		return; /* the operator wants no server there asked directly */
	}
	if (outer != NULL && rw_name_equal(outer->name, ascent->zone)) {
		rw_view_add_configured(survey, &ascent->servers, outer);
		ascent->is_configured = true;
		survey->next_step = resolve_servers;
		return;
	}
	rw_survey_ask(survey,
		      (rw_ask_t){.qname = ascent->zone, .qtype = RW_TYPE_NS, .heard = on_ancestor});
}

void rw_survey_find_delegation(rw_survey_t *survey, rw_step_fn *then)
{
	survey->ascent.zone = survey->zone.name;
	survey->ascent.then = then;
	climb(survey);
}
