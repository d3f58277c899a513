#include "xdp.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <linux/if_link.h>

#define PROGRAM_NAME "rootward_filter"

/* xdp_filter.bpf.c, compiled. */
static _Alignas(8) const uint8_t filter_object[] = {
#include "xdp_object.h"
};

struct rw_xdp {
	struct bpf_object *object;
	struct bpf_link *link;
	int ifindex;
	int file;
	char path[sizeof("/proc/self/fd/2147483647")];
};

/* A placeholder stays behind if a start is killed half way. The filter of a running rootward has
 * the same name, but the kernel refuses to detach what a link holds. */
static bool detach_leftover(int ifindex, uint32_t id)
{
	int fd = bpf_prog_get_fd_by_id(id);
	if (fd < 0) {
		return false;
	}
	struct bpf_prog_info info = {0};
	uint32_t size = sizeof(info);
	LIBBPF_OPTS(bpf_xdp_attach_opts, only_this, .old_prog_fd = fd);
	bool detached = bpf_obj_get_info_by_fd(fd, &info, &size) == 0 &&
			strcmp(info.name, PROGRAM_NAME) == 0 &&
			bpf_xdp_detach(ifindex, 0, &only_this) == 0;
	close(fd);
	return detached;
}

static bool make_way(int ifindex, rw_error_t *error)
{
	LIBBPF_OPTS(bpf_xdp_query_opts, found);
	if (bpf_xdp_query(ifindex, 0, &found) != 0) {
		return rw_fail(error, "cannot ask for its XDP program: %s", strerror(errno));
	}
	if (found.attach_mode != XDP_ATTACHED_NONE && !detach_leftover(ifindex, found.prog_id)) {
		return rw_fail(error, "another XDP program (id %u) is in use on it", found.prog_id);
	}
	return true;
}

static bool load(rw_xdp_t *xdp, rw_error_t *error)
{
	size_t size = sizeof(filter_object);
	xdp->file = memfd_create(PROGRAM_NAME, MFD_CLOEXEC);
	if (xdp->file < 0 || write(xdp->file, filter_object, size) != (ssize_t)size) {
		return rw_fail(error, "cannot store the XDP filter: %s", strerror(errno));
	}
	snprintf(xdp->path, sizeof(xdp->path), "/proc/self/fd/%d", xdp->file);
	libbpf_set_print(NULL);
	xdp->object = bpf_object__open_mem(filter_object, size, NULL);
	if (xdp->object == NULL || bpf_object__load(xdp->object) != 0) {
		return rw_fail(error, "the kernel refuses the XDP filter: %s%s", strerror(errno),
			       errno == EPERM ? " (it needs CAP_BPF and CAP_NET_ADMIN)" : "");
	}
	return true;
}

static bool put(rw_xdp_t *xdp, const char *map, const void *key, const void *value,
		rw_error_t *error)
{
	int fd = bpf_object__find_map_fd_by_name(xdp->object, map);
	if (bpf_map_update_elem(fd, key, value, BPF_ANY) != 0) {
		return rw_fail(error, "cannot fill the XDP map %s: %s", map, strerror(errno));
	}
	return true;
}

rw_xdp_t *rw_xdp_new(unsigned ifindex, const rw_endpoints_t *endpoints, rw_error_t *error)
{
	rw_xdp_t *xdp = malloc(sizeof(*xdp));
	if (xdp == NULL) {
		rw_fail(error, "out of memory");
		return NULL;
	}
	*xdp = (rw_xdp_t){.ifindex = (int)ifindex, .file = -1};
	bool ready = load(xdp, error) && make_way(xdp->ifindex, error);
	for (size_t i = 0; ready && i < endpoints->count; i++) {
		ready = put(xdp, "endpoints", &endpoints->addrs[i], &(uint8_t){1}, error);
	}
	if (!ready) {
		rw_xdp_free(xdp);
		return NULL;
	}
	return xdp;
}

void rw_xdp_free(rw_xdp_t *xdp)
{
	if (xdp == NULL) {
		return;
	}
	bpf_link__destroy(xdp->link);
	bpf_object__close(xdp->object);
	if (xdp->file >= 0) {
		close(xdp->file);
	}
	free(xdp);
}

const char *rw_xdp_placeholder(const rw_xdp_t *xdp)
{
	return xdp->path;
}

bool rw_xdp_detach_placeholder(rw_xdp_t *xdp, rw_error_t *error)
{
	if (bpf_xdp_detach(xdp->ifindex, 0, NULL) != 0) {
		return rw_fail(error, "cannot detach the XDP placeholder: %s", strerror(errno));
	}
	return true;
}

bool rw_xdp_add_socket(rw_xdp_t *xdp, uint32_t queue, int fd, rw_error_t *error)
{
	return put(xdp, "xsks_map", &queue, &fd, error);
}

bool rw_xdp_attach(rw_xdp_t *xdp, rw_error_t *error)
{
	const struct bpf_program *program =
		bpf_object__find_program_by_name(xdp->object, PROGRAM_NAME);
	xdp->link = bpf_program__attach_xdp(program, xdp->ifindex);
	if (xdp->link == NULL) {
		return rw_fail(error, "cannot attach the XDP filter: %s", strerror(errno));
	}
	return true;
}
