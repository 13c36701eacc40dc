/* The race detector's findings as text, with source lines from addr2line. */
#include "check/program/probe.h"
#include "cli/program/program.h"

#include <inttypes.h>
#include <unistd.h>

static bool is_users_file(const char *line) {
    return *line != '?' && !strstr(line, ":?") &&
           strncmp(line, "/usr/include/", strlen("/usr/include/")) != 0 &&
           !strstr(line, "/recasm/detail/") && !strstr(line, "/lib/gcc/");
}

/* Of the lines for an instruction and the calls that it was inlined into, the user's innermost. */
static const char *users_line(char *lines) {
    char here[PATH_MAX];
    const size_t length = getcwd(here, sizeof here) ? strlen(here) : 0;
    for (char *line; (line = strsep(&lines, "\n"));) {
        char *const remark = strstr(line, " (discriminator");
        if (remark)
            *remark = '\0';
        if (length && strncmp(line, here, length) == 0 && line[length] == '/')
            line += length + 1;
        if (*line && is_users_file(line))
            return line + (strncmp(line, "./", 2) == 0 ? 2 : 0);
    }
    return NULL;
}

static void write_site(buffer *to, const detector_report *report, uint32_t site) {
    if (site <= SITE_ELSEWHERE + 1) {
        buffer_puts(to, site == SITE_SPAN ? "a declared span" : "a shared library");
        return;
    }
    /* A site is where the hook returns to, just past its call. */
    char address[16];
    (void)snprintf(address, sizeof address, "%#x", (site >> 1) - 1);
    command_line command = {0};
    command_add_words(&command, "addr2line --inlines -e");
    command_add(&command, report->program);
    command_add(&command, address);
    buffer lines = {0};
    buffer errors = {0};
    const bool ran = process_run(&(process){.output = &lines, .errors = &errors}, &command) == 0;
    const char *const line = ran && lines.length ? users_line(lines.text) : NULL;
    if (line)
        buffer_terminal(to, line, strlen(line));
    else
        buffer_printf(to, "the code at %s (%s)", address,
                      ran ? "compile it with -g" : "addr2line would give its line");
    buffer_free(&lines);
    buffer_free(&errors);
    command_free(&command);
}

static void write_memory(buffer *to, const detector_report *report, const memory_finding *found) {
    if (found->where == IN_BLOCK || (found->where == IN_VARIABLE && found->bytes > 8))
        buffer_printf(to, "byte %" PRIu64 " of ", found->offset);
    if (found->where == IN_BLOCK) {
        buffer_printf(to, "a block of %" PRIu64 " bytes, allocated %s ", found->bytes,
                      found->allocation == SITE_ELSEWHERE ? "by" : "at");
        write_site(to, report, found->allocation);
    } else if (found->where == IN_VARIABLE || found->where == IN_LOCATION) {
        buffer_puts(to, found->where == IN_LOCATION ? "its location " : "");
        buffer_terminal(to, found->name, strnlen(found->name, sizeof found->name));
    } else if (found->where == IN_JOB) {
        buffer_puts(to, "a job, which can do only one run at a time");
    } else {
        buffer_puts(to, found->where == IN_STACK
                            ? "a local variable of a function that began a run"
                            : "memory that is no variable or block of the program");
    }
}

static void write_access(buffer *to, const detector_report *report, const reported_access *access,
                         buffer *lines) {
    const size_t begin = lines->length;
    write_site(lines, report, access->site);
    buffer_printf(to, "  %s", buffer_text(lines) + begin);
    buffer_printf(to, " %s it%s\n", access->writes ? "writes" : "reads",
                  access->site & 1 ? " atomically" : "");
    for (const char *line = access->calls; *line; line += *line == '\n') {
        const size_t length = strcspn(line, "\n");
        buffer_puts(to, "    ");
        buffer_terminal(to, line, length);
        buffer_puts(to, "\n");
        line += length;
    }
}

bool describe_finding(const detector_report *report, const memory_finding *found, buffer *told,
                      buffer *message, buffer *where) {
    static const char *const openings[] = {[FAULT_RACE] = "two moves race for ",
                                           [FAULT_STEP_WRITES] = "a step writes ",
                                           [FAULT_INPUT_WRITTEN] = "a kernel writes ",
                                           [FAULT_OUTSIDE_SPANS] =
                                               "a move goes outside its declared spans, to "};
    buffer_puts(message, openings[found->fault]);
    write_memory(message, report, found);
    if (found->fault == FAULT_STEP_WRITES)
        buffer_puts(message, "; a step may be taken twice, so only a kernel may change memory");
    else if (found->fault == FAULT_INPUT_WRITTEN)
        buffer_puts(message, ", which is an input or holds an object");
    buffer lines = {0};
    buffer_printf(&lines, "\n%d", found->fault);
    if (found->fault == FAULT_RACE)
        write_access(where, report, &found->earlier, &lines);
    write_access(where, report, &found->access, &lines);
    buffer_puts(&lines, "\n");
    const bool is_new = lines.failed || !strstr(buffer_text(told), lines.text);
    buffer_puts(told, buffer_text(&lines));
    buffer_free(&lines);
    return is_new;
}
