#include "base/attributes.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/xattr.h>
#include <unistd.h>

typedef struct {
    char names[XATTR_LIST_MAX];
    char wanted[XATTR_SIZE_MAX], present[XATTR_SIZE_MAX];
} attribute_room;

/* A security label that is already right is left alone, since setting it may be forbidden. */
static bool match_attribute(int file, const char *path, const char *name, attribute_room *room) {
    const ssize_t length = getxattr(path, name, room->wanted, sizeof room->wanted);
    if (length < 0)
        return errno == ENODATA && fremovexattr(file, name) == 0;
    return (fgetxattr(file, name, room->present, sizeof room->present) == length &&
            memcmp(room->present, room->wanted, (size_t)length) == 0) ||
           fsetxattr(file, name, room->wanted, (size_t)length, 0) == 0;
}

/* `listed` is what the call that filled in the names returned. */
static bool match_attributes(int file, const char *path, ssize_t listed, attribute_room *room) {
    for (ssize_t at = 0; at < listed; at += (ssize_t)strlen(room->names + at) + 1)
        if (!match_attribute(file, path, room->names + at, room))
            return false;
    return listed >= 0 || errno == ENOTSUP;
}

/* A change of owner clears some bits and attributes, so it comes first. The new file may have
 * attributes of its own, such as its folder's default access list. */
bool attributes_inherit(int file, const char *path, const struct stat *old) {
    attribute_room *const room = malloc(sizeof *room);
    const bool inherited =
        room && fchown(file, old->st_uid, old->st_gid) == 0 &&
        match_attributes(file, path, flistxattr(file, room->names, XATTR_LIST_MAX), room) &&
        match_attributes(file, path, listxattr(path, room->names, XATTR_LIST_MAX), room) &&
        fchmod(file, old->st_mode & ALLPERMS) == 0;
    free(room);
    return inherited;
}
