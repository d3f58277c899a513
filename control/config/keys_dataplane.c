/* The keys under "dataplane". */
#include <netinet/ether.h>
#include <sched.h>

#include "schema.h"

/* Far more than any command line of DPDK needs. */
#define EAL_ARGUMENTS_MAX 64

static bool parse_mac(rw_reader_t *reader, const rw_setting_t *setting, const char *text,
		      void *value)
{
	(void)setting;
	static const uint8_t zero[ETH_ALEN];
	struct ether_addr mac;
	if (strlen(text) != strlen("02:00:00:00:00:01") || ether_aton_r(text, &mac) == NULL ||
	    (mac.ether_addr_octet[0] & 1) != 0 || memcmp(&mac, zero, ETH_ALEN) == 0) {
		return rw_reader_expected(reader, text,
					  "a unicast MAC address such as 02:00:00:00:00:01");
	}
	memcpy(value, &mac, ETH_ALEN);
	return true;
}

static const rw_format_t format_mac = {ETH_ALEN, parse_mac, NULL};

static bool finish_port(rw_reader_t *reader, const rw_node_t *map, void *base)
{
	rw_port_setup_t *port = base;
	port->has_mac = rw_node_find(map, "mac") != NULL;
	if ((port->interface == NULL) == (port->device == NULL)) {
		rw_fail(reader->error, "expected either 'interface' or 'device', found %s",
			port->device == NULL ? "neither" : "both");
		return rw_reader_locate(reader, map);
	}
	if (port->interface != NULL && (port->has_mac || port->kernel_interface != NULL)) {
		return rw_reader_refuse(
			reader, map, port->has_mac ? "mac" : "kernel-interface",
			"applies to a 'device' only; an 'interface' stays with the kernel");
	}
	if (port->device != NULL && port->driver != RW_DRIVER_AUTO) {
		return rw_reader_refuse(
			reader, map, "driver",
			"applies to an 'interface' only; a 'device' has its own driver");
	}
	return true;
}

static int compare_ports(const void *a, const void *b)
{
	const rw_port_setup_t *left = a;
	const rw_port_setup_t *right = b;
	return strcmp(left->device != NULL ? left->device : left->interface,
		      right->device != NULL ? right->device : right->interface);
}

static int compare_cores(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(unsigned));
}

static bool settle_io(rw_reader_t *reader, const rw_node_t *map, rw_config_t *config)
{
	bool has_ports = config->dataplane.ports.count > 0;
	if (rw_node_find(map, "io") == NULL) {
		config->dataplane.io = has_ports ? RW_IO_DPDK : RW_IO_SOCKETS;
	}
	if (config->dataplane.io == RW_IO_DPDK) {
		return has_ports || rw_reader_refuse(reader, map, "io",
						     "dpdk needs at least one entry under 'ports'");
	}
	/* So that one line takes a machine off DPDK. */
	config->dataplane.ports.items = NULL;
	config->dataplane.ports.count = 0;
	return true;
}

static bool settle_workers(rw_reader_t *reader, const rw_node_t *map, rw_config_t *config)
{
	size_t cores = config->dataplane.cores.count;
	if (cores == 0) {
		return true;
	}
	if (rw_node_find(map, "workers") != NULL && config->dataplane.workers != cores) {
		return rw_reader_refuse(reader, map, "workers",
					"expected %zu, one for each entry of 'cores', found %u",
					cores, config->dataplane.workers);
	}
	config->dataplane.workers = (unsigned)cores;
	return true;
}

static bool finish_dataplane(rw_reader_t *reader, const rw_node_t *map, void *base)
{
	return settle_io(reader, map, base) && settle_workers(reader, map, base);
}

#define PORT_AT(member) .offset = offsetof(rw_port_setup_t, member)

/* clang-format off */
static const rw_schema_t port = {
	.settings = RW_SETTINGS(
		{"interface", &rw_format_interface, PORT_AT(interface)},
		{"driver", &rw_format_choice, PORT_AT(driver), .fallback = "auto",
		 .choices = RW_CHOICES("auto", "af_xdp", "af_packet")},
		{"device", &rw_format_string, PORT_AT(device)},
		{"mac", &format_mac, PORT_AT(mac)},
		{"kernel-interface", &rw_format_interface, PORT_AT(kernel_interface)}),
	.item_size = sizeof(rw_port_setup_t),
	.finish = finish_port,
};

const rw_schema_t rw_schema_dataplane = {
	.settings = RW_SETTINGS(
		{"io", &rw_format_choice, RW_AT(dataplane.io), .choices = RW_CHOICES("sockets", "dpdk")},
		{"workers", &rw_format_number, RW_AT(dataplane.workers), .fallback = "1", .min = 1,
		 .max = RW_WORKERS_MAX},
		{"cores", &rw_format_number, RW_AT(dataplane.cores), .max = CPU_SETSIZE - 1,
		 .list_max = RW_WORKERS_MAX, .unique = compare_cores},
		{"ports", .schema = &port, RW_AT(dataplane.ports), .list_max = RW_PORTS_MAX,
		 .unique = compare_ports},
		{"eal", &rw_format_string, RW_AT(dataplane.eal), .list_max = EAL_ARGUMENTS_MAX}),
	.finish = finish_dataplane,
};
/* clang-format on */
