/* DNS64 (RFC 6147), applied to a course. Nothing of this reaches the cache. */
#pragma once

#include "course.h"
#include "find.h"

/* Whether DNS64 may have a say in this question. */
bool rw_synthesis_concerns(const rw_dns64_t *dns64, const rw_job_t *job, const rw_slot_t *slot);
/* For the slot's key: ipv4only.arpa (RFC 8880), and reverse names within the prefix. */
bool rw_synthesis_find(const rw_course_t *course, rw_found_t *found);
/* Takes the end of a pursuit. Returns the client's answer, and sets its age; or NULL, if the course
 * has another type to pursue. That happens at most twice. */
const uint8_t *rw_synthesis_take(rw_course_t *course, const uint8_t *packed, uint32_t *age);
/* No server has been asked, so the lack of an address shows nothing. */
void rw_synthesis_forgo(rw_course_t *course);
