#include "check/program/blame.h"

#include "check/program/blocks.h"
#include "check/program/image.h"

#include <pthread.h>
#include <stdio.h>

static bool is_on_stack(uintptr_t address) {
    pthread_attr_t attributes;
    void *stack = NULL;
    size_t bytes = 0;
    if (pthread_getattr_np(pthread_self(), &attributes) != 0)
        return false;
    pthread_attr_getstack(&attributes, &stack, &bytes);
    pthread_attr_destroy(&attributes);
    return address - (uintptr_t)stack < bytes;
}

address_range object_at(uintptr_t address, memory_finding *finding) {
    const char *name = NULL;
    const address_range variable = image_variable(address, &name);
    const heap_block block = name ? (heap_block){0} : block_at(address);
    const address_range found = name ? variable : block.range;
    if (finding) {
        finding->where = name                   ? IN_VARIABLE
                         : block.range.bytes    ? IN_BLOCK
                         : is_on_stack(address) ? IN_STACK
                                                : IN_UNKNOWN;
        /* A compiler adds a suffix to the name of a function's static variable. */
        if (name)
            (void)snprintf(finding->name, sizeof finding->name, "%.*s", (int)strcspn(name, "."),
                           name);
        finding->offset = address - found.first;
        finding->bytes = found.bytes;
        finding->allocation = block.site;
    }
    return found;
}

static void describe_access(const call_log *calls, past_access access, bool writes,
                            reported_access *to) {
    to->site = access.site;
    to->writes = writes;
    if (access.stamp)
        call_log_describe(calls, access.stamp, to->calls, sizeof to->calls);
}

memory_finding *blame(detector_report *report, const call_log *calls, memory_fault fault,
                      uintptr_t address, past_access access, bool writes, past_access earlier,
                      bool wrote) {
    size_t others = 0;
    for (const memory_finding *known = report->findings; known < report->findings + report->count;
         known++) {
        /* A declared span only repeats a race that its accesses have shown. */
        if (known->fault == fault &&
            (known->address == address || known->access.site == access.site ||
             access.site == SITE_SPAN ||
             (known->access.site == earlier.site && known->earlier.site == access.site)))
            return NULL;
        others += known->fault != FAULT_RACE;
    }
    /* Half of the room is kept for races. */
    if (report->count >= MAX_FINDINGS || (fault != FAULT_RACE && others >= MAX_FINDINGS / 2))
        return NULL;
    memory_finding *const found = &report->findings[report->count];
    found->fault = fault;
    found->address = address;
    describe_access(calls, access, writes, &found->access);
    describe_access(calls, earlier, wrote, &found->earlier);
    object_at(address, found);
    report->count++;
    return found;
}
