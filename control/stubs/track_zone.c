#include "track_zone.h"

#include <stdlib.h>

#include "rootward/clock.h"
#include "rootward/log.h"
#include "rootward/seal.h"

/* A sum, so that the order of the servers does not count. */
uint64_t rw_track_fingerprint(const rw_track_entry_t *entry)
{
	const rw_zone_t *zone = &entry->zone;
	const uint32_t settings[] = {entry->interval, entry->follow, zone->fallback,
				     zone->insecure};
	uint64_t sum = rw_seal_digest(settings, sizeof(settings));
	for (size_t i = 0; i < zone->addr_count; i++) {
		sum += rw_seal_digest(&zone->addrs[i], sizeof(zone->addrs[i]));
	}
	for (size_t at = 0; at < zone->hosts_size; at += rw_name_size(zone->hosts + at)) {
		sum += rw_seal_digest(zone->hosts + at, rw_name_size(zone->hosts + at));
	}
	return sum;
}

static const void *stow(uint8_t **at, const void *bytes, size_t size)
{
	uint8_t *copy = *at;
	*at += size;
	return size > 0 ? memcpy(copy, bytes, size) : NULL;
}

rw_tracked_t *rw_tracked_new(const rw_track_entry_t *entry)
{
	const rw_zone_t *zone = &entry->zone;
	size_t addrs_size = zone->addr_count * sizeof(*zone->addrs);
	size_t name_size = rw_name_size(zone->name);
	rw_tracked_t *tracked =
		calloc(1, sizeof(*tracked) + addrs_size + name_size + zone->hosts_size);
	if (tracked == NULL) {
		return NULL;
	}
	uint8_t *at = tracked->bytes;
	tracked->entry = *entry;
	tracked->entry.zone.addrs = stow(&at, zone->addrs, addrs_size);
	tracked->entry.zone.name = stow(&at, zone->name, name_size);
	tracked->entry.zone.hosts = stow(&at, zone->hosts, zone->hosts_size);
	tracked->fingerprint = rw_track_fingerprint(entry);
	return tracked;
}

void rw_tracked_free(rw_tracked_t *tracked)
{
	rw_survey_free(tracked->survey);
	free(tracked->adopted);
	free(tracked->status.detail);
	free(tracked);
}

void rw_tracked_amend(const rw_tracked_t *tracked, rw_zone_t *zone)
{
	if (tracked->adopted_count > 0) {
		zone->addrs = tracked->adopted;
		zone->addr_count = tracked->adopted_count;
		zone->hosts_size = 0;
	}
}

void rw_tracked_announce(const rw_tracked_t *tracked, rw_stubs_t *stubs)
{
	rw_zone_t zone = tracked->entry.zone;
	rw_tracked_amend(tracked, &zone);
	if (tracked->is_withdrawn) {
		rw_stubs_withdraw(stubs, zone.name);
	} else if (tracked->adopted_count == 0) {
		rw_stubs_restore(stubs, zone.name);
	} else if (!rw_stubs_adopt(stubs, &zone)) {
		rw_log(RW_LOG_ERROR, "stub zone %s: out of memory for its new servers",
		       RW_NAME_TEXT(zone.name));
	}
}

void rw_tracked_describe(const rw_tracked_t *tracked, json_t *row)
{
	const rw_track_status_t *status = &tracked->status;
	bool has_detail = status->detail != NULL && status->detail[0] != '\0';
	json_t *checked = status->verdict != NULL ? json_integer(status->checked_at) : NULL;
	/* clang-format off */
	json_object_update_new(row, json_pack("{so? ss? ss? ss? sb si si si}",
		"last_check", checked,
		"verdict", status->verdict,
		"drift", status->drift ? status->detail : NULL,
		"remark", has_detail && !status->drift ? status->detail : NULL,
		"alarm", status->alarm,
		"serving", (int)status->serving,
		"lame", (int)status->lame,
		"dead", (int)status->dead));
	/* clang-format on */
}

bool rw_tracked_adopt(rw_tracked_t *tracked, const rw_addr_set_t *servers)
{
	size_t size = servers->count * sizeof(*servers->items);
	rw_addr_t *copy = malloc(size + 1); /* malloc(0) may be NULL */
	if (copy == NULL) {
		return false;
	}
	free(tracked->adopted);
	tracked->adopted = memcpy(copy, servers->items, size);
	tracked->adopted_count = servers->count;
	return true;
}

static bool is_configured(const rw_zone_t *zone, const rw_addr_t *addr)
{
	for (size_t i = 0; i < zone->addr_count; i++) {
		if (rw_addr_equal(&zone->addrs[i], addr)) {
			return true;
		}
	}
	return false;
}

bool rw_tracked_obey(rw_tracked_t *tracked, const rw_egress_t *egress)
{
	/* An address of a family that is off does no harm, as long as another is left. */
	rw_egress_t any_family = *egress;
	any_family.ipv4 = any_family.ipv6 = true;
	bool is_usable = tracked->adopted_count == 0;
	bool is_forbidden = false;
	for (size_t i = 0; i < tracked->adopted_count; i++) {
		const rw_addr_t *addr = &tracked->adopted[i];
		bool learned = !is_configured(&tracked->entry.zone, addr);
		is_usable |= rw_egress_permits(egress, addr, learned);
		is_forbidden |= !rw_egress_permits(&any_family, addr, learned);
	}
	if (is_usable && !is_forbidden) {
		return false;
	}
	tracked->adopted_count = 0;
	rw_log(RW_LOG_WARNING, "stub zone %s: the adopted servers may no longer be asked",
	       RW_NAME_TEXT(tracked->entry.zone.name));
	return true;
}

/* Each kind has a call of its own, so that the log's rate limit on one hides no other. */
static void log_verdict(const char *zone, const rw_track_verdict_t *verdict, bool has_failures)
{
	if (verdict->alarm) {
		rw_log(RW_LOG_ERROR,
		       "stub zone %s: alarm: the parent has drifted from the zone's own servers, "
		       "as in a hijack; nothing is changed: %s",
		       zone, verdict->detail);
	} else if (verdict->drift) {
		rw_log(RW_LOG_WARNING, "stub zone %s: drift: %s", zone, verdict->detail);
	} else if (has_failures) {
		rw_log(RW_LOG_WARNING, "stub zone %s is %s: %s", zone, verdict->word,
		       verdict->detail);
	} else if (verdict->detail[0] != '\0') {
		rw_log(RW_LOG_INFO, "stub zone %s: %s: %s", zone, verdict->word, verdict->detail);
	} else {
		rw_log(RW_LOG_INFO, "stub zone %s is in order again", zone);
	}
}

static void record(rw_tracked_t *tracked, const rw_track_verdict_t *verdict)
{
	const rw_findings_t *found = &tracked->survey->found;
	rw_track_status_t *status = &tracked->status;
	bool is_news = strcmp(status->detail != NULL ? status->detail : "", verdict->detail) != 0 ||
		       status->alarm != verdict->alarm;
	status->checked_at = rw_clock_wall();
	status->verdict = verdict->word;
	status->drift = verdict->drift;
	status->alarm = verdict->alarm;
	status->serving = (unsigned)found->serving.count;
	status->lame = (unsigned)found->lame.count;
	status->dead = (unsigned)found->dead.count + found->lost_hosts;
	if (is_news) {
		free(status->detail);
		status->detail = strdup(verdict->detail);
		log_verdict(RW_NAME_TEXT(tracked->entry.zone.name), verdict,
			    status->lame + status->dead > 0);
	}
}

static bool adopt_proposal(rw_tracked_t *tracked, const char *zone)
{
	const rw_addr_set_t *servers = &tracked->survey->proposal;
	if (!rw_tracked_adopt(tracked, servers)) {
		return false;
	}
	tracked->is_withdrawn = false;
	char list[RW_TRACK_DETAIL_MAX] = "";
	rw_track_describe(list, "adopted", servers);
	rw_log(RW_LOG_WARNING, "stub zone %s: %s, on which its servers and its parent agree", zone,
	       list);
	return true;
}

static bool act(rw_tracked_t *tracked, rw_track_action_t action, rw_track_stats_t *stats)
{
	const char *zone = RW_NAME_TEXT(tracked->entry.zone.name);
	if (action == RW_TRACK_ADOPT) {
		bool adopted = adopt_proposal(tracked, zone);
		stats->adoptions += adopted;
		return adopted;
	}
	tracked->is_withdrawn = action == RW_TRACK_WITHDRAW;
	if (tracked->is_withdrawn) {
		stats->withdrawals++;
		rw_log(RW_LOG_WARNING,
		       "stub zone %s: withdrawn, and resolved normally: its servers no longer "
		       "serve "
		       "it, and its parent names others",
		       zone);
	} else {
		stats->restorations++;
		rw_log(RW_LOG_INFO, "stub zone %s: restored: its servers serve it again", zone);
	}
	return true;
}

bool rw_tracked_conclude(rw_tracked_t *tracked, rw_track_stats_t *stats)
{
	const rw_survey_t *survey = tracked->survey;
	if (survey->is_spoilt) {
		rw_log(RW_LOG_WARNING, "stub zone %s: not checked, for lack of memory or sockets",
		       RW_NAME_TEXT(tracked->entry.zone.name));
		return false;
	}
	rw_track_verdict_t verdict =
		rw_track_verdict(&survey->found, &survey->setup->egress, tracked->is_withdrawn);
	record(tracked, &verdict);
	stats->checks++;
	stats->drift += verdict.drift;
	stats->alarms += verdict.alarm;
	stats->dead += tracked->status.dead;
	stats->lame += tracked->status.lame;
	return tracked->entry.follow && verdict.action != RW_TRACK_KEEP &&
	       act(tracked, verdict.action, stats);
}
