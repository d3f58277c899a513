#include "eal.h"

#include <errno.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_log.h>

#define MBUF_BYTES 4096	  /* without huge pages each takes a page, so as not to straddle two */
#define OVERHEAD_MIB 64	  /* descriptor rings, pool headers and the drivers' own state */
#define ARGUMENTS_MAX 128 /* ours and the operator's */
#define OWN_ARGUMENTS_MAX (16 + 2 * RW_PORTS_MAX)

struct rw_eal {
	const rw_workers_setup_t *setup; /* during open */
	char *arguments[ARGUMENTS_MAX + 1];
	int argument_count;
	char cores[32], memory[32], prefix[48];

	FILE *log; /* NULL if the operator set a log level */
	char said[400];
	size_t said_size;
};

bool rw_device_is_pci(const char *devargs)
{
	size_t size = strcspn(devargs, ",");
	return strspn(devargs, "0123456789abcdefABCDEF:.") == size &&
	       memchr(devargs, ':', size) != NULL;
}

/* Whether the operator gave an option that starts like one of the space-separated `options`. */
static bool given(const rw_eal_t *eal, const char *options)
{
	while (*options != '\0') {
		size_t size = strcspn(options, " ");
		for (size_t i = 0; i < eal->setup->eal_count; i++) {
			if (strncmp(eal->setup->eal[i], options, size) == 0) {
				return true;
			}
		}
		options += size + (options[size] == ' ');
	}
	return false;
}

/* EAL reorders the array, but writes to no string. */
static void add(rw_eal_t *eal, const char *argument)
{
	eal->arguments[eal->argument_count++] = (char *)argument;
}

static void add_unless(rw_eal_t *eal, const char *options, const char *argument)
{
	if (!given(eal, options)) {
		add(eal, argument);
	}
}

/* Mapping reserves the pages, so it also meets the limits of a container. */
static bool huge_pages_are_free(size_t mib)
{
	int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_HUGETLB;
	void *pages = mmap(NULL, mib << 20, PROT_READ | PROT_WRITE, flags, -1, 0);
	if (pages == MAP_FAILED) {
		return false;
	}
	/* The length must be whole pages, and those may be of 1 GiB. */
	if (munmap(pages, mib << 20) != 0) {
		munmap(pages, RTE_ALIGN_CEIL(mib, 1024) << 20);
	}
	return true;
}

static void add_memory(rw_eal_t *eal, size_t mbufs)
{
	size_t mib = OVERHEAD_MIB + (mbufs * MBUF_BYTES >> 20);
	if (given(eal, "--huge- --socket-mem --socket-limit --legacy-mem --single-file") &&
	    !given(eal, "--no-huge")) {
		return;
	}
	if (!given(eal, "--no-huge") && huge_pages_are_free(mib)) {
		add_unless(eal, "--in-memory --proc-type", "--in-memory");
		return;
	}
	snprintf(eal->memory, sizeof(eal->memory), "-m%zu", mib);
	add_unless(eal, "--no-huge --in-memory", "--no-huge");
	add_unless(eal, "-m --in-memory", eal->memory);
	add_unless(eal, "--iova-mode", "--iova-mode=va");
}

static void add_devices(rw_eal_t *eal)
{
	if (given(eal, "-a --allow -b --block --no-pci")) {
		return;
	}
	int before = eal->argument_count;
	for (size_t i = 0; i < eal->setup->port_count; i++) {
		const char *device = eal->setup->ports[i].device;
		if (device != NULL && rw_device_is_pci(device)) {
			add(eal, "-a");
			add(eal, device);
		}
	}
	if (eal->argument_count == before) {
		add(eal, "--no-pci");
	}
}

/* EAL gets one core, the caller's. The poll loops are plain threads that register with it. */
static void add_arguments(rw_eal_t *eal, size_t mbufs)
{
	snprintf(eal->cores, sizeof(eal->cores), "--lcores=0@%d", RW_MAX(sched_getcpu(), 0));
	snprintf(eal->prefix, sizeof(eal->prefix), "--file-prefix=rootward-%d", getpid());
	add(eal, "rootward");
	add_unless(eal, "-l -c --lcores", eal->cores);
	add_unless(eal, "--file-prefix", eal->prefix);
	add_unless(eal, "--no-shconf --in-memory --proc-type", "--no-shconf");
	add_unless(eal, "--telemetry --no-telemetry", "--no-telemetry");
	add_unless(eal, "--log-level", "--log-level=error");
	add_memory(eal, mbufs);
	add_devices(eal);
	for (size_t i = 0; i < eal->setup->eal_count; i++) {
		add(eal, eal->setup->eal[i]);
	}
}

/* Keeps the first words, which name the cause, as one line. */
static ssize_t hold_log(void *cookie, const char *text, size_t size)
{
	rw_eal_t *eal = cookie;
	for (size_t i = 0; i < size && eal->said_size < sizeof(eal->said); i++) {
		eal->said[eal->said_size++] = (char)(text[i] < ' ' ? ' ' : text[i]);
	}
	return (ssize_t)size;
}

static bool start(rw_eal_t *eal, rw_error_t *error)
{
	if (!given(eal, "--log-level")) {
		eal->log = fopencookie(eal, "w", (cookie_io_functions_t){.write = hold_log});
	}
	rte_openlog_stream(eal->log != NULL ? eal->log : stderr);

	/* EAL pins its caller, and every thread made later would inherit that. */
	cpu_set_t affinity;
	bool known = pthread_getaffinity_np(pthread_self(), sizeof(affinity), &affinity) == 0;
	bool started = rte_eal_init(eal->argument_count, eal->arguments) >= 0;
	int cause = rte_errno;
	if (known) {
		pthread_setaffinity_np(pthread_self(), sizeof(affinity), &affinity);
	}
	/* It makes this folder even when it has nothing to put there. */
	rmdir(rte_eal_get_runtime_dir());
	if (!started) {
		rw_fail(error, "DPDK cannot start: %s; check %s%s", rte_strerror(cause),
			eal->setup->eal_count > 0 ? "dataplane.eal" : "the free memory",
			cause == ENOMEM ? " and `ulimit -v`" : "");
		return rw_eal_explain(eal, error);
	}
	return true;
}

rw_eal_t *rw_eal_open(const rw_workers_setup_t *setup, size_t mbufs, rw_error_t *error)
{
	if (setup->eal_count > ARGUMENTS_MAX - OWN_ARGUMENTS_MAX) {
		rw_fail(error, "dataplane.eal takes at most %d arguments",
			ARGUMENTS_MAX - OWN_ARGUMENTS_MAX);
		return NULL;
	}
	rw_eal_t *eal = calloc(1, sizeof(*eal));
	if (eal == NULL) {
		rw_fail(error, "out of memory");
		return NULL;
	}
	eal->setup = setup;
	add_arguments(eal, mbufs);
	if (!start(eal, error)) {
		rw_eal_close(eal);
		return NULL;
	}
	return eal;
}

void rw_eal_close(rw_eal_t *eal)
{
	if (eal == NULL) {
		return;
	}
	/* No rte_eal_cleanup: it unmaps memory that the interrupt thread, which runs until the
	 * process ends, reads when a memif peer hangs up. The devices are closed, and no file is
	 * left. */
	rte_openlog_stream(stderr);
	if (eal->log != NULL) {
		fclose(eal->log);
	}
	free(eal);
}

bool rw_eal_explain(rw_eal_t *eal, rw_error_t *error)
{
	if (error != NULL && eal->said_size > 0) {
		rw_error_t own = *error;
		rw_fail(error, "%s (DPDK: %.*s)", own.text, (int)eal->said_size - 1, eal->said);
	}
	eal->said_size = 0;
	return false;
}

void rw_eal_silence(rw_eal_t *eal)
{
	if (eal->log != NULL) {
		rte_log_set_global_level(RTE_LOG_EMERG);
	}
}

/* LeakSanitizer calls this, in builds that have it. DPDK's drivers do not free all that they take
 * at start: the AF_XDP one keeps its BPF object and its UMEM handle. */
/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */
const char *__lsan_default_suppressions(void);
const char *__lsan_default_suppressions(void)
{
	return "leak:libbpf.so\nleak:libxdp.so\nleak:librte_\n";
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */
