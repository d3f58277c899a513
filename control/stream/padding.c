#include "padding.h"

#include "rootward/message.h"

bool rw_padding_is_asked(const uint8_t *query, size_t size)
{
	rw_message_t message;
	uint16_t option_size = 0;
	return rw_message_parse(&message, query, size) == NULL &&
	       rw_message_option(&message, RW_OPTION_PADDING, &option_size) != NULL;
}

size_t rw_padding_add(uint8_t *reply, size_t size)
{
	rw_message_t message;
	size_t least = size + RW_OPTION_HEAD_SIZE;
	if (least > RW_MESSAGE_MAX || rw_message_parse(&message, reply, size) != NULL ||
	    !message.has_edns || message.options + message.options_size != reply + size) {
		return size;
	}
	size_t blocks = (least + RW_PADDING_BLOCK - 1) / RW_PADDING_BLOCK;
	size_t padded = RW_MIN(blocks * RW_PADDING_BLOCK, (size_t)RW_MESSAGE_MAX);
	size_t options_at = size - message.options_size;
	rw_write16(reply + options_at - 2, (uint16_t)(padded - options_at));
	rw_write16(reply + size, RW_OPTION_PADDING);
	rw_write16(reply + size + 2, (uint16_t)(padded - least));
	memset(reply + least, 0, padded - least);
	return padded;
}
