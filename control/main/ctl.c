#include "ctl.h"

const rw_admin_command_t *const rw_ctl_commands[] = {
	&rw_ctl_status,	      &rw_ctl_stats,	    &rw_ctl_reload,	   &rw_ctl_root_status,
	&rw_ctl_root_refresh, &rw_ctl_stubs_status, &rw_ctl_stubs_refresh, NULL,
};

json_t *rw_json_append(json_t *list, json_t *item)
{
	if (json_array_append_new(list, item) != 0) {
		json_decref(list);
		return NULL;
	}
	return list;
}

json_t *rw_json_add_count(json_t *object, const char *name, uint64_t count)
{
	if (json_object_set_new(object, name, json_integer((json_int_t)count)) != 0) {
		json_decref(object);
		return NULL;
	}
	return object;
}

json_t *rw_json_text_or_null(const char *text)
{
	return text != NULL && *text != '\0' ? rw_admin_text(text) : json_null();
}
