#include "rootward/error.h"

#include <stdarg.h>
#include <stdio.h>

bool rw_fail(rw_error_t *error, const char *format, ...)
{
	/* Written aside, since an argument may be the old text. */
	rw_error_t fresh;
	va_list arguments;
	va_start(arguments, format);
	vsnprintf(fresh.text, sizeof(fresh.text), format, arguments);
	va_end(arguments);
	*error = fresh;
	return false;
}

bool rw_fail_within(rw_error_t *error, const char *format, ...)
{
	rw_error_t context;
	va_list arguments;
	va_start(arguments, format);
	vsnprintf(context.text, sizeof(context.text), format, arguments);
	va_end(arguments);
	return rw_fail(error, "%s: %s", context.text, error->text);
}
