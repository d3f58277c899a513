/* The words for types and response codes, from the IANA registry. */
#include <stdio.h>

#include "rootward/message.h"

static const struct {
	uint16_t type;
	const char *text;
} types[] = {
	{1, "A"},	  {2, "NS"},	      {3, "MD"},	  {4, "MF"},	  {5, "CNAME"},
	{6, "SOA"},	  {7, "MB"},	      {8, "MG"},	  {9, "MR"},	  {10, "NULL"},
	{11, "WKS"},	  {12, "PTR"},	      {13, "HINFO"},	  {14, "MINFO"},  {15, "MX"},
	{16, "TXT"},	  {17, "RP"},	      {18, "AFSDB"},	  {21, "RT"},	  {24, "SIG"},
	{25, "KEY"},	  {26, "PX"},	      {28, "AAAA"},	  {29, "LOC"},	  {30, "NXT"},
	{33, "SRV"},	  {35, "NAPTR"},      {36, "KX"},	  {37, "CERT"},	  {38, "A6"},
	{39, "DNAME"},	  {41, "OPT"},	      {42, "APL"},	  {43, "DS"},	  {44, "SSHFP"},
	{45, "IPSECKEY"}, {46, "RRSIG"},      {47, "NSEC"},	  {48, "DNSKEY"}, {49, "DHCID"},
	{50, "NSEC3"},	  {51, "NSEC3PARAM"}, {52, "TLSA"},	  {53, "SMIMEA"}, {55, "HIP"},
	{59, "CDS"},	  {60, "CDNSKEY"},    {61, "OPENPGPKEY"}, {62, "CSYNC"},  {63, "ZONEMD"},
	{64, "SVCB"},	  {65, "HTTPS"},      {99, "SPF"},	  {108, "EUI48"}, {109, "EUI64"},
	{249, "TKEY"},	  {250, "TSIG"},      {251, "IXFR"},	  {252, "AXFR"},  {253, "MAILB"},
	{254, "MAILA"},	  {255, "ANY"},	      {256, "URI"},	  {257, "CAA"},
};

const char *rw_type_format(uint16_t type, char text[RW_TYPE_TEXT_MAX])
{
	for (size_t i = 0; i < RW_COUNT_OF(types); i++) {
		if (types[i].type == type) {
			return types[i].text;
		}
	}
	snprintf(text, RW_TYPE_TEXT_MAX, "TYPE%u", type);
	return text;
}

const char *rw_rcode_text(unsigned rcode)
{
	static const char *const texts[] = {
		[RW_RCODE_NOERROR] = "NOERROR",	  [RW_RCODE_FORMERR] = "FORMERR",
		[RW_RCODE_SERVFAIL] = "SERVFAIL", [RW_RCODE_NXDOMAIN] = "NXDOMAIN",
		[RW_RCODE_NOTIMP] = "NOTIMP",	  [RW_RCODE_REFUSED] = "REFUSED",
		[RW_RCODE_YXDOMAIN] = "YXDOMAIN", [RW_RCODE_NOTAUTH] = "NOTAUTH",
		[RW_RCODE_BADVERS] = "BADVERS",	  [RW_RCODE_BADCOOKIE] = "BADCOOKIE",
	};
	return rcode < RW_COUNT_OF(texts) && texts[rcode] != NULL ? texts[rcode] : "other";
}
