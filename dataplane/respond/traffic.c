#include "rootward/traffic.h"

const char *rw_transport_text(rw_transport_t transport)
{
	static const char *const texts[RW_TRANSPORTS] = {
		[RW_TRANSPORT_UDP] = "udp",
		[RW_TRANSPORT_TCP] = "tcp",
		[RW_TRANSPORT_DOT] = "dot",
		[RW_TRANSPORT_DOH] = "doh",
	};
	return texts[transport];
}

const char *rw_drop_text(rw_drop_t drop)
{
	static const char *const texts[RW_DROPS] = {
		[RW_DROP_SHORT] = "short",	     [RW_DROP_MALFORMED] = "malformed",
		[RW_DROP_CHECKSUM] = "checksum",     [RW_DROP_FRAGMENT] = "fragment",
		[RW_DROP_RESPONSE] = "response",     [RW_DROP_BAD_SOURCE] = "bad_source",
		[RW_DROP_NOT_OURS] = "not_ours",     [RW_DROP_KERNEL_RATE] = "kernel_rate",
		[RW_DROP_NO_BUFFER] = "no_buffer",   [RW_DROP_TX_FULL] = "tx_full",
		[RW_DROP_CONNECTION] = "connection", [RW_DROP_RATE_LIMIT] = "rate_limit",
		[RW_DROP_POLICY] = "policy",
	};
	return texts[drop];
}
