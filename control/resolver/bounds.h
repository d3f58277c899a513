/* Every bound on the resolver's work. */
#pragma once

/* For one client query, with all its sub-queries and restarts. */
#define RW_MAX_QUERIES 150     /* a cold, validated CDN chain takes about 100 */
#define RW_MAX_SUBTASKS 100    /* addresses, DS and DNSKEY sets */
#define RW_MAX_DEPTH 24	       /* sub-queries within sub-queries */
#define RW_MAX_ALIASES 16      /* CNAME and DNAME steps; peers allow 10 to 12 */
#define RW_DEADLINE_MS 10000   /* as long as the most patient peers */
#define RW_ARENA_MAX (1 << 20) /* bytes for one task: several replies of the largest size */

/* Validation. The verifier also bounds the work for one RRset. */
#define RW_MAX_SIGNATURES 96 /* for one client query: a cold chain through a dozen signed zones */
#define RW_MAX_HASHES 256
#define RW_MAX_LINK_SIGNATURES 16 /* for one reply, as in BIND */
#define RW_MAX_LINK_HASHES 64
#define RW_MAX_BOGUS_REPLIES 4 /* servers asked for one link */

/* For one zone cut. */
#define RW_MAX_HOSTS 20	      /* NS names, as in Unbound and BIND */
#define RW_MAX_TARGETS 64     /* addresses */
#define RW_MAX_HOST_GLUE 8    /* addresses for one name, so that it leaves room */
#define RW_MAX_HOST_LOOKUPS 5 /* names looked up, which a referral can aim at others */
#define RW_MAX_TRIES 6	      /* packets to one silent address */
#define RW_FALLBACK_TRIES 2   /* the same, where a stub zone may fall back */
#define RW_RETRY_MS 3000      /* after this, an address that was silent twice is left alone */
#define RW_CUT_MS 4500	      /* of silence, so that SERVFAIL comes before a stub's 5 s are up */
#define RW_PATIENCE_MS 2000   /* for one name's address, before the next name is tried as well */
#define RW_LAME_TTL 300	      /* seconds for which a lame server is asked last */
#define RW_RECHECK_AGE 10 /* seconds before a dead delegation is fetched from its parent again */

/* QNAME minimisation, with the values of RFC 9156 section 2.3. */
#define RW_MAX_PROBES 10
#define RW_SINGLE_LABEL_PROBES 4
#define RW_MAX_PROBE_FAILURES 2 /* at one cut, before the whole name is sent */

/* For one reply. */
#define RW_MAX_RECORDS 1024
#define RW_MAX_RRSET 512
#define RW_MAX_DENIAL_SETS 8 /* NSEC or NSEC3; a proof needs three at most */

/* Seconds. Failures back off from the first value to the second (RFC 9520 section 3.2). */
#define RW_FAILURE_TTL_MIN 2
#define RW_FAILURE_TTL_MAX 30
#define RW_BOGUS_TTL_MAX 60	   /* as shown to CD clients */
#define RW_INHERITED_TRUST_TTL 900 /* of "insecure, because the zone above is" */

#define RW_KEEPSAKE_TTL (7 * 86400) /* of what a stub zone keeps for an outage above it */

/* Serve-stale, with the values of RFC 8767 section 5. */
#define RW_STALE_AFTER_MS 1800
#define RW_STALE_TTL 30

/* For one thread. Each task may hold a socket. */
#define RW_MAX_TASKS 4096
#define RW_TASK_BYTES_MAX (32 << 20) /* beyond it, tasks larger than their share fail */
#define RW_MAX_CLIENTS 32768	     /* queries that wait for a task */
#define RW_BACKLOG_MAX (8 << 20)     /* bytes of outcomes that wait for room in a ring */
