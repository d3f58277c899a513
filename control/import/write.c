/* A draft as YAML. */
#include <ctype.h>

#include "draft.h"

/* Bytes of UTF-8, as in a path, stay as they are. */
static void write_quoted(const char *text, FILE *out)
{
	fputc('"', out);
	for (; *text != '\0'; text++) {
		if (*text == '"' || *text == '\\') {
			fputc('\\', out);
		}
		fprintf(out, iscntrl((uint8_t)*text) ? "\\x%02x" : "%c", (uint8_t)*text);
	}
	fputc('"', out);
}

static void end_line(rw_place_t place, FILE *out)
{
	fprintf(out, "  # %s:%u\n", basename(place.file), place.line);
}

/* Opens the sections of `path` that `previous` has not, writes its key, and returns the indent. */
static int write_key(const char *path, const char *previous, FILE *out)
{
	int indent = 0;
	for (const char *part = path;; indent += 2) {
		int size = (int)strcspn(part, ".");
		if (strncmp(path, previous, part - path + size + 1) != 0) {
			fprintf(out, "%s%*s%.*s:%s", indent == 0 ? "\n" : "", indent, "", size,
				part, part[size] == '.' ? "\n" : "");
		}
		if (part[size] == '\0') {
			return indent;
		}
		part += size + 1;
	}
}

static void write_setting(const rw_draft_t *draft, rw_draft_key_t key, int indent, FILE *out)
{
	const rw_draft_setting_t *setting = &draft->settings[key];
	const rw_value_t *value = setting->values.first;
	if (value != NULL && rw_key_forms[key].kind == RW_KIND_LIST) {
		fputc('\n', out);
		for (; value != NULL; value = value->next) {
			fprintf(out, "%*s- ", indent + 2, "");
			write_quoted(value->text, out);
			end_line(value->place, out);
		}
		return;
	}
	fputc(' ', out);
	if (value != NULL && value->text[0] == '/') {
		write_quoted(value->text, out);
	} else {
		fputs(value != NULL ? value->text : "[]", out);
	}
	end_line(setting->place, out);
}

static void write_zone_list(const char *key, const rw_values_t *list, FILE *out)
{
	if (list->first != NULL) {
		fprintf(out, "    %s:\n", key);
	}
	for (const rw_value_t *value = list->first; value != NULL; value = value->next) {
		fputs("      - ", out);
		write_quoted(value->text, out);
		fputc('\n', out);
	}
}

static void write_zone(const rw_draft_zone_t *zone, FILE *out)
{
	fputs("  - zone: ", out);
	write_quoted(zone->name, out);
	end_line(zone->place, out);
	write_zone_list("addresses", &zone->addresses, out);
	write_zone_list("names", &zone->names, out);
	if (zone->tls_name != NULL) {
		fputs("    tls-name: ", out);
		write_quoted(zone->tls_name, out);
		fputc('\n', out);
	}
	fputs(zone->fallback ? "    fallback: true\n" : "", out);
	fputs(zone->insecure ? "    insecure: true\n" : "", out);
}

static void write_zones(const rw_draft_t *draft, bool forward, FILE *out)
{
	const char *heading = forward ? "\nforward-zones:\n" : "\nstub-zones:\n";
	for (const rw_draft_zone_t *zone = draft->zones; zone != NULL; zone = zone->next) {
		if (zone->is_forward == forward) {
			fputs(heading, out);
			heading = "";
			write_zone(zone, out);
		}
	}
}

void rw_notes_write(const rw_values_t *notes, const char *margin, FILE *out)
{
	for (const rw_value_t *note = notes->first; note != NULL; note = note->next) {
		fprintf(out, "%s%s:%u: %s\n", margin, note->place.file, note->place.line,
			note->text);
	}
}

void rw_draft_write(const rw_draft_t *draft, const char *origin, FILE *out)
{
	fprintf(out, "# Imported from %s. Keys that are not here have rootward's defaults.\n",
		origin);
	const char *previous = "";
	for (rw_draft_key_t key = 0; key < RW_KEY_COUNT; key++) {
		if (rw_draft_has(draft, key)) {
			write_setting(draft, key, write_key(rw_key_forms[key].path, previous, out),
				      out);
			previous = rw_key_forms[key].path;
		}
	}
	write_zones(draft, false, out);
	write_zones(draft, true, out);
	if (draft->importer->notes.count > 0) {
		fputs("\n# Not carried over, or not exactly:\n", out);
		rw_notes_write(&draft->importer->notes, "#   ", out);
	}
}
