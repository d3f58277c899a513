/* The metrics of the cache, of resolution, and of what resolution starts from. */
#include "metrics.h"
#include "rootward/name.h"

static void write_priming_state(rw_family_t *family, const rw_scrape_t *scrape,
				const rw_metric_t *row)
{
	rw_family_state(family, row->labels, scrape->priming.state);
}

static void write_root_state(rw_family_t *family, const rw_scrape_t *scrape, const rw_metric_t *row)
{
	rw_family_state(family, row->labels, scrape->local_root.state);
}

static void write_anchor_ok(const rw_anchor_status_t *status, void *family)
{
	rw_family_count(family, RW_LABELS("zone", RW_NAME_TEXT(status->zone)),
			status->problem[0] == '\0');
}

static void write_anchors_ok(rw_family_t *family, const rw_scrape_t *scrape, const rw_metric_t *row)
{
	(void)row;
	rw_anchors_each_status(scrape->server->anchors, write_anchor_ok, family);
}

static void write_anchor_keys(const rw_anchor_status_t *status, void *family)
{
	static const char *const states[] = {"pending", "valid", "missing", "revoked"};
	for (size_t i = 0; i < RW_COUNT_OF(states); i++) {
		size_t count = 0;
		for (size_t key = 0; key < status->key_count; key++) {
			count += strcmp(status->keys[key].state, states[i]) == 0;
		}
		rw_family_count(family,
				RW_LABELS("zone", RW_NAME_TEXT(status->zone), "state", states[i]),
				count);
	}
}

static void write_anchors_keys(rw_family_t *family, const rw_scrape_t *scrape,
			       const rw_metric_t *row)
{
	(void)row;
	rw_anchors_each_status(scrape->server->anchors, write_anchor_keys, family);
}

/* Two URLs may look alike once their secrets are left out, so the place in the config is a label
 * too. */
static void write_feeds(rw_family_t *family, const rw_scrape_t *scrape,
			json_int_t (*value_of)(const json_t *feed))
{
	for (size_t i = 0; i < json_array_size(scrape->feeds); i++) {
		const json_t *feed = json_array_get(scrape->feeds, i);
		const char *url = json_string_value(json_object_get(feed, "url"));
		char place[24];
		snprintf(place, sizeof(place), "%zu", i);
		rw_family_count(family, RW_LABELS("feed", place, "url", url),
				(uint64_t)value_of(feed));
	}
}

static json_int_t feed_is_active(const json_t *feed)
{
	return strcmp(json_string_value(json_object_get(feed, "state")), "active") == 0;
}

static json_int_t feed_is_failing(const json_t *feed)
{
	return json_is_string(json_object_get(feed, "cause"));
}

static json_int_t feed_zones(const json_t *feed)
{
	return json_integer_value(json_object_get(feed, "zones"));
}

static void write_feeds_active(rw_family_t *family, const rw_scrape_t *scrape,
			       const rw_metric_t *row)
{
	(void)row;
	write_feeds(family, scrape, feed_is_active);
}

static void write_feeds_failing(rw_family_t *family, const rw_scrape_t *scrape,
				const rw_metric_t *row)
{
	(void)row;
	write_feeds(family, scrape, feed_is_failing);
}

static void write_feeds_zones(rw_family_t *family, const rw_scrape_t *scrape,
			      const rw_metric_t *row)
{
	(void)row;
	write_feeds(family, scrape, feed_zones);
}

#define CACHE(member) RW_SCRAPED(stats.cache.member)
#define RESOLVER(member) RW_SCRAPED(stats.resolver.member)
#define SHARED(member) RW_SCRAPED(stats.shared.member)
#define ROOT(member) rw_metric_if_known, RW_SCRAPED(local_root.member)
#define TRACKING(member) RW_SCRAPED(stats.tracking.member)
#define TRACKED(member) RW_SCRAPED(stats.tracked.member)

/* clang-format off */
const rw_metric_t rw_metrics_resolver[] = {
	{"rootward_cache_entries", "Entries in the cache.", CACHE(entries)},
	{"rootward_cache_used_bytes", "Memory of the live entries.", CACHE(used_bytes)},
	{"rootward_cache_capacity_bytes", "Memory that the cache may use.", CACHE(capacity_bytes)},
	{"rootward_rcu_retired_bytes", "Cache memory that waits for a grace period.", CACHE(retired_bytes)},
	{"rootward_cache_insertions_total", "Entries written.", CACHE(insertions)},
	{"rootward_cache_evictions_total", "Entries dropped to make room.", CACHE(evictions)},
	{"rootward_cache_refusals_total", "Entries for which there was no room.", CACHE(refusals)},

	{"rootward_shared_cache_connected", "1 while every resolver thread uses Redis.", SHARED(connected)},
	{"rootward_shared_cache_lookups_total", "Look-ups in Redis, by how they ended.",
	 SHARED(hits), RW_LABELS("result", "hit")},
	{SHARED(misses), RW_LABELS("result", "miss")},
	{SHARED(timeouts), RW_LABELS("result", "timeout")},
	{SHARED(bypassed), RW_LABELS("result", "bypassed")},
	{"rootward_shared_cache_rejected_total", "Entries that were not authentic.", SHARED(rejected)},
	{"rootward_shared_cache_writes_total", "Entries for Redis.",
	 SHARED(writes), RW_LABELS("result", "stored")},
	{SHARED(writes_lost), RW_LABELS("result", "lost")},
	{"rootward_shared_cache_outages_total", "Times that a thread stopped using Redis.", SHARED(outages)},

	{"rootward_resolutions_total", "Resolutions started.", RESOLVER(resolutions)},
	{"rootward_resolutions_in_flight", "Resolutions under way.", RESOLVER(in_flight)},
	{"rootward_resolutions_merged_total", "Questions that joined an equal one.", RESOLVER(merged)},
	{"rootward_resolution_failures_total", "Resolutions that failed.", RESOLVER(failures)},
	{"rootward_refreshes_total", "Resolutions that renewed a cached answer.", RESOLVER(refreshes)},
	{"rootward_stale_answers_total", "Answers made from expired data.", RESOLVER(stale_answers)},
	{"rootward_synthesised_answers_total", "Answers made from cached NSEC or NSEC3 records.",
	 RESOLVER(synthesised)},
	{"rootward_shed_total", "Misses given up under overload.",
	 RW_SCRAPED(stats.total.ring_full), RW_LABELS("reason", "ring_full")},
	{RESOLVER(shed), RW_LABELS("reason", "resolver_full")},
	{RESOLVER(outcomes_lost), RW_LABELS("reason", "outcome_lost")},

	{"rootward_upstream_queries_total", "Queries that resolver threads sent.",
	 RESOLVER(udp_queries), RW_LABELS("transport", "udp")},
	{RESOLVER(tcp_queries), RW_LABELS("transport", "tcp")},
	{"rootward_upstream_exchanges_total", "Questions to one server, by how they ended.",
	 RESOLVER(answered), RW_LABELS("outcome", "answered")},
	{RESOLVER(rejected), RW_LABELS("outcome", "rejected")},
	{RESOLVER(timeouts), RW_LABELS("outcome", "timeout")},
	{RESOLVER(unreachable), RW_LABELS("outcome", "unreachable")},
	{RESOLVER(malformed), RW_LABELS("outcome", "malformed")},
	{"rootward_upstream_mismatched_total", "Messages that did not match their query.", RESOLVER(mismatched)},
	{"rootward_upstream_round_trip_seconds", "From an upstream query to its reply.",
	 rw_metric_histogram, RESOLVER(round_trips)},

	{"rootward_validations_total", "Answers by their DNSSEC result.",
	 RESOLVER(secure), RW_LABELS("result", "secure")},
	{RESOLVER(insecure), RW_LABELS("result", "insecure")},
	{RESOLVER(bogus), RW_LABELS("result", "bogus")},
	{"rootward_signature_checks_total", "Signatures checked.", RESOLVER(signature_checks)},
	{"rootward_nsec3_hashes_total", "NSEC3 hashes computed.", RESOLVER(hashes)},
	{"rootward_trust_anchor_ok", "0 while the anchor has a problem.", .write = write_anchors_ok},
	{"rootward_trust_anchor_keys", "Keys of an anchor by RFC 5011 state.", .write = write_anchors_keys},

	{"rootward_priming_state", "1 for the state of priming.", write_priming_state,
	 .labels = RW_LABELS("off", "priming", "primed", "failing")},
	{"rootward_priming_attempts_total", "Priming attempts.",
	 RW_SCRAPED(priming.successes), RW_LABELS("result", "success")},
	{RW_SCRAPED(priming.failures), RW_LABELS("result", "failure")},

	{"rootward_local_root_state", "1 for the state of the local root.", write_root_state,
	 .labels = RW_LABELS("off", "waiting", "active", "expired", "unusable")},
	{"rootward_local_root_serial", "The serial of the copy.", ROOT(serial)},
	{"rootward_local_root_age_seconds", "The age of the copy.", ROOT(age_s)},
	{"rootward_local_root_expires_in_seconds", "Time until the copy expires.", ROOT(expires_in_s)},

	{"rootward_stub_tracked_zones", "Stub zones that are tracked.", TRACKED(zones)},
	{"rootward_stub_troubled_zones", "Tracked zones, by what their last check left.",
	 TRACKED(drifting), RW_LABELS("condition", "drift")},
	{TRACKED(alarming), RW_LABELS("condition", "alarm")},
	{TRACKED(withdrawn), RW_LABELS("condition", "withdrawn")},
	{"rootward_stub_checks_total", "Checks of tracked zones.", TRACKING(checks)},
	{"rootward_stub_findings_total", "What the checks found.", TRACKING(drift), RW_LABELS("finding", "drift")},
	{TRACKING(dead), RW_LABELS("finding", "dead")},
	{TRACKING(lame), RW_LABELS("finding", "lame")},
	{TRACKING(alarms), RW_LABELS("finding", "alarm")},
	{"rootward_stub_changes_total", "Changes that tracking made.",
	 TRACKING(adoptions), RW_LABELS("change", "adoption")},
	{TRACKING(withdrawals), RW_LABELS("change", "withdrawal")},
	{TRACKING(restorations), RW_LABELS("change", "restoration")},
	{"rootward_stub_feed_active", "Whether the feed is in force.", .write = write_feeds_active},
	{"rootward_stub_feed_failing", "Whether its last check failed.", .write = write_feeds_failing},
	{"rootward_stub_feed_zones", "Zones taken from the feed.", .write = write_feeds_zones},
	{0},
};
/* clang-format on */
