/* Shadow memory: for each byte that moves have used, its last writer and one reader.
 *
 * The cells of a page each stand for 8 bytes, until an access to part of one splits them all. So
 * neighbouring bytes are never confused, and an array of doubles needs twice its size. */
#ifndef CHECK_PROGRAM_SHADOW_H
#define CHECK_PROGRAM_SHADOW_H

#include "check/program/call_log.h"

/* Told of an earlier access to `address` that races with the one being made. */
typedef void race_visitor(void *context, uintptr_t address, past_access earlier, bool wrote);

/* Checks and records an access by the running agent. False if memory is short. */
bool shadow_access(probe *probe, const call_log *calls, address_range range, bool writes,
                   uint32_t site, race_visitor *race, void *context);
/* The stamp of the last write to a byte, or 0. */
uint32_t shadow_writer(const probe *probe, uintptr_t address);
/* For memory that will be used again as something new. Its ends are rounded outwards to cells. */
void shadow_forget(probe *probe, address_range range);

#endif
