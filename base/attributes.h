/* Making a new file stand in for an old one in all but its contents. */
#ifndef BASE_ATTRIBUTES_H
#define BASE_ATTRIBUTES_H

#include <stdbool.h>
#include <sys/stat.h>

/* Gives `file` the owner, the mode and exactly the extended attributes of the file at `path`, whose
 * status is `old`. Access control lists are among those. False if any of it could not be done. */
bool attributes_inherit(int file, const char *path, const struct stat *old);

#endif
