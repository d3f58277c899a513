#include "track_verdict.h"

#include <stdio.h>

#define LISTED_MAX 6 /* addresses of one set in a log line */

bool rw_addr_set_add(rw_addr_set_t *set, const rw_addr_t *addr)
{
	size_t at = 0;
	while (at < set->count && memcmp(&set->items[at], addr, sizeof(*addr)) < 0) {
		at++;
	}
	if (at < set->count && rw_addr_equal(&set->items[at], addr)) {
		return true;
	}
	if (set->count == RW_TRACK_ADDRS_MAX) {
		return false;
	}
	memmove(set->items + at + 1, set->items + at, (set->count++ - at) * sizeof(*addr));
	set->items[at] = *addr;
	return true;
}

bool rw_addr_set_has_host(const rw_addr_set_t *set, const rw_addr_t *addr)
{
	for (size_t i = 0; i < set->count; i++) {
		if (set->items[i].family == addr->family &&
		    memcmp(set->items[i].bytes, addr->bytes, sizeof(addr->bytes)) == 0) {
			return true;
		}
	}
	return false;
}

static bool is_subset(const rw_addr_set_t *part, const rw_addr_set_t *whole)
{
	for (size_t i = 0; i < part->count; i++) {
		if (!rw_addr_set_has_host(whole, &part->items[i])) {
			return false;
		}
	}
	return true;
}

bool rw_view_has_host(const rw_view_t *view, const uint8_t *host)
{
	for (size_t i = 0; i < view->host_count; i++) {
		if (rw_name_equal(view->hosts[i], host)) {
			return true;
		}
	}
	return false;
}

static bool has_all_hosts(const rw_view_t *whole, const rw_view_t *part)
{
	for (size_t i = 0; i < part->host_count; i++) {
		if (!rw_view_has_host(whole, part->hosts[i])) {
			return false;
		}
	}
	return true;
}

static bool have_same_hosts(const rw_view_t *a, const rw_view_t *b)
{
	return a->host_count == b->host_count && has_all_hosts(a, b);
}

static bool is_whole(const rw_view_t *view)
{
	return view->host_count > 0 && !view->has_gaps && !view->is_bogus;
}

bool rw_view_confirms(const rw_view_t *witness, const rw_view_t *view)
{
	return is_whole(witness) && have_same_hosts(witness, view) &&
	       is_subset(&view->addrs, &witness->addrs);
}

/* Glue often leaves addresses out, so the zone may know more than its parent. */
static bool both_agree(const rw_findings_t *found)
{
	return is_whole(&found->parent) && rw_view_confirms(&found->child, &found->parent);
}

static bool child_disowns_a_server(const rw_findings_t *found)
{
	return is_whole(&found->child) && !is_subset(&found->entry.addrs, &found->child.addrs);
}

bool rw_track_proposal(const rw_findings_t *found, const rw_egress_t *egress, rw_addr_set_t *set)
{
	const rw_addr_set_t *entry = &found->entry.addrs;
	const rw_addr_set_t *agreed = &found->parent.addrs;
	set->count = 0;
	if (!both_agree(found)) {
		return false;
	}
	for (size_t i = 0; i < entry->count; i++) {
		if (rw_addr_set_has_host(agreed, &entry->items[i])) {
			rw_addr_set_add(set, &entry->items[i]); /* it keeps its port */
		}
	}
	size_t kept = set->count;
	for (size_t i = 0; i < agreed->count; i++) {
		if (!rw_addr_set_has_host(entry, &agreed->items[i]) &&
		    rw_egress_permits(egress, &agreed->items[i], true)) {
			rw_addr_set_add(set, &agreed->items[i]);
		}
	}
	return set->count > kept || (kept > 0 && child_disowns_a_server(found));
}

/* Whether the parent names an address that neither the entry nor the zone knows. */
static bool parent_names_a_stranger(const rw_findings_t *found)
{
	const rw_addr_set_t *named = &found->parent.addrs;
	for (size_t i = 0; i < named->count; i++) {
		if (!rw_addr_set_has_host(&found->entry.addrs, &named->items[i]) &&
		    !rw_addr_set_has_host(&found->child.addrs, &named->items[i])) {
			return true;
		}
	}
	return false;
}

static bool names_differ(const rw_findings_t *found)
{
	return found->parent.host_count > 0 && found->child.host_count > 0 &&
	       !have_same_hosts(&found->parent, &found->child);
}

static bool parent_differs_alone(const rw_findings_t *found)
{
	const rw_view_t *child = &found->child;
	/* A gap in the zone's addresses may hide the stranger, unless its name is strange too. */
	if (parent_names_a_stranger(found) &&
	    (!child->has_gaps || !has_all_hosts(child, &found->parent))) {
		return true;
	}
	return names_differ(found) && is_whole(child) && !child_disowns_a_server(found) &&
	       is_subset(&child->addrs, &found->entry.addrs);
}

static void append(char detail[RW_TRACK_DETAIL_MAX], const char *separator, const char *text)
{
	size_t used = strlen(detail);
	snprintf(detail + used, RW_TRACK_DETAIL_MAX - used, "%s%s", used > 0 ? separator : "",
		 text);
}

void rw_track_describe(char detail[RW_TRACK_DETAIL_MAX], const char *label,
		       const rw_addr_set_t *set)
{
	if (set->count > 0) {
		append(detail, "; ", label);
	}
	for (size_t i = 0; i < RW_MIN(set->count, (size_t)LISTED_MAX); i++) {
		rw_addr_t addr = set->items[i];
		addr.port = addr.port == RW_DNS_PORT ? 0 : addr.port;
		append(detail, " ", RW_ADDR_TEXT(&addr));
	}
	if (set->count > LISTED_MAX) {
		append(detail, " ", "and more");
	}
}

static void describe(rw_track_verdict_t *verdict, const rw_findings_t *found, bool sets_differ)
{
	rw_track_describe(verdict->detail, "dead:", &found->dead);
	rw_track_describe(verdict->detail, "lame:", &found->lame);
	if (found->lost_hosts > 0) {
		append(verdict->detail, "; ", "dead: a server's name has no address");
	}
	if (found->child_is_bogus || found->child.is_bogus || found->parent.is_bogus) {
		append(verdict->detail, "; ", "the servers' records fail validation");
	}
	if (names_differ(found)) {
		append(verdict->detail, "; ", "the parent and the zone have different NS names");
	}
	if (sets_differ) {
		rw_track_describe(verdict->detail, "the entry has", &found->entry.addrs);
		rw_track_describe(verdict->detail, "the zone names", &found->child.addrs);
		rw_track_describe(verdict->detail, "the parent names", &found->parent.addrs);
	}
}

static rw_track_verdict_t judge_unserved(const rw_findings_t *found, bool is_withdrawn)
{
	rw_track_verdict_t verdict = {.word = "down"};
	bool has_failed = found->lame.count + found->dead.count + found->lost_hosts > 0;
	if (has_failed && !found->parent.is_bogus && parent_names_a_stranger(found)) {
		verdict.word = "moved";
		verdict.drift = true;
		verdict.action = is_withdrawn ? RW_TRACK_KEEP : RW_TRACK_WITHDRAW;
	}
	describe(&verdict, found, verdict.drift);
	return verdict;
}

static rw_track_action_t choose_action(const rw_findings_t *found, const rw_egress_t *egress,
				       bool is_withdrawn)
{
	rw_addr_set_t proposal;
	if (found->proposal_serves && found->child_validates &&
	    rw_track_proposal(found, egress, &proposal)) {
		return RW_TRACK_ADOPT;
	}
	bool is_back = is_withdrawn && is_whole(&found->parent) && found->parent.addrs.count > 0 &&
		       !parent_differs_alone(found) &&
		       (is_subset(&found->serving, &found->parent.addrs) ||
			(both_agree(found) && !child_disowns_a_server(found)));
	return is_back ? RW_TRACK_RESTORE : RW_TRACK_KEEP;
}

rw_track_verdict_t rw_track_verdict(const rw_findings_t *found, const rw_egress_t *egress,
				    bool is_withdrawn)
{
	if (found->serving.count == 0) {
		return judge_unserved(found, is_withdrawn);
	}
	rw_track_verdict_t verdict = {
		.action = choose_action(found, egress, is_withdrawn),
		.word = "ok",
		.alarm = parent_differs_alone(found),
	};
	verdict.drift = verdict.alarm || child_disowns_a_server(found) || names_differ(found);
	bool is_partial = !is_subset(&found->child.addrs, &found->entry.addrs);
	if (verdict.drift) {
		verdict.word = verdict.alarm ? "alarm" : "drift";
	} else if (found->lame.count + found->dead.count + found->lost_hosts > 0) {
		verdict.word = "degraded";
	} else if (is_partial) {
		verdict.word = "partial";
	}
	describe(&verdict, found, verdict.drift || is_partial);
	return verdict;
}
