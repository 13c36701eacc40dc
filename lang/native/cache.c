/* The cache of compiled models.
 *
 * An entry is a folder with `model.c` and `model.so`. The C begins with a comment that names the
 * compiler, its version on disk and its flags, so it is all that went into the entry. The folder is
 * named by a hash of it, and is used only if its C is the same to the byte.
 *
 * An entry is built in a folder with another name, synced, and renamed, so it appears whole. Of two
 * processes that build the same one, the second keeps its own copy just long enough to load it.
 * Where no folder is safe from other users, nothing is cached. */
#include "base/compiler.h"
#include "base/file.h"
#include "base/hash.h"
#include "base/text.h"
#include "lang/native/native.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/utsname.h>
#include <unistd.h>

#define FLAGS "-std=gnu11", "-O2", "-fPIC", "-shared", "-fvisibility=hidden", "-w"

typedef struct {
    char text[PATH_MAX];
} file_path;

/* Empty if it would be too long, which no call accepts. */
static file_path path_in(const char *folder, const char *name) {
    file_path made;
    if ((size_t)snprintf(made.text, sizeof made.text, "%s/%s", folder, name) >= sizeof made.text)
        *made.text = '\0';
    return made;
}

/* The key */

static void describe_program(const char *name, buffer *to) {
    const char *folders = secure_getenv("PATH");
    struct stat status;
    bool found = strchr(name, '/') && stat(name, &status) == 0;
    for (size_t length; !found && folders && *folders;
         folders += length + (folders[length] == ':')) {
        length = strcspn(folders, ":");
        char folder[PATH_MAX];
        (void)snprintf(folder, sizeof folder, "%.*s", (int)length, folders);
        found = stat(path_in(folder, name).text, &status) == 0;
    }
    buffer_printf(to, " %016" PRIx64, hash_bytes(name, strlen(name)));
    if (found)
        buffer_printf(to, ":%jd:%jd", (intmax_t)status.st_size, (intmax_t)status.st_mtime);
}

static void describe_compiler(buffer *to) {
    static const char *const flags[] = {FLAGS};
    command_line command = {0};
    command_add_words(&command, compiler_command());
    struct utsname system;
    buffer_printf(to, "/* %s", uname(&system) == 0 ? system.machine : "");
    /* Any word may be a program, as in "ccache gcc". */
    for (size_t at = 0; at < command.words.length; at += strlen(command.words.text + at) + 1)
        describe_program(command.words.text + at, to);
    for (size_t i = 0; i < sizeof flags / sizeof *flags; i++)
        buffer_printf(to, " %s", flags[i]);
    buffer_puts(to, " */\n");
    to->failed |= command.words.failed;
    command_free(&command);
}

/* The folder */

static bool is_own(const char *path) {
    struct stat status;
    return lstat(path, &status) == 0 && status.st_uid == geteuid() &&
           !(status.st_mode & (S_IWGRP | S_IWOTH));
}

/* Whether no other user can move a folder above `path`, which has no links, out of the way. */
static bool has_safe_ancestors(file_path path) {
    for (char *slash; (slash = strrchr(path.text, '/'));) {
        *slash = '\0';
        struct stat status;
        if (stat(*path.text ? path.text : "/", &status) != 0 ||
            (status.st_uid != 0 && status.st_uid != geteuid()) ||
            (status.st_mode & (S_IWGRP | S_IWOTH) && !(status.st_mode & S_ISVTX)))
            return false;
    }
    return true;
}

/* $XDG_CACHE_HOME/recasm or ~/.cache/recasm, if it can be made and is safe. */
static bool find_cache(file_path *cache) {
    const char *const named = secure_getenv("XDG_CACHE_HOME");
    const char *const home = secure_getenv("HOME");
    const bool is_named = named && *named == '/';
    if (!is_named && (!home || *home != '/'))
        return false;
    const file_path parent = is_named ? path_in(named, ".") : path_in(home, ".cache");
    (void)mkdir(is_named ? named : parent.text, S_IRWXU);
    const file_path wanted = path_in(parent.text, "recasm");
    (void)mkdir(wanted.text, S_IRWXU);
    return realpath(wanted.text, cache->text) && is_own(cache->text) && has_safe_ancestors(*cache);
}

static void remove_entry(const char *folder) {
    (void)unlink(path_in(folder, "model.c").text);
    (void)unlink(path_in(folder, "model.so").text);
    (void)rmdir(folder);
}

/* Entries */

static void *load(const char *folder, buffer *message) {
    void *const library = dlopen(path_in(folder, "model.so").text, RTLD_NOW | RTLD_LOCAL);
    if (library && dlsym(library, NATIVE_ENTRY))
        return library;
    const char *const reason = dlerror();
    if (message)
        buffer_printf(message, "cannot load the compiled model: %s\n",
                      reason ? reason : "it is empty");
    native_close(library);
    return NULL;
}

/* The last line of an entry's C. A library that was cut short would crash its loader. */
static bool describe_library(const char *folder, buffer *to) {
    struct stat status;
    if (stat(path_in(folder, "model.so").text, &status) != 0)
        return false;
    buffer_printf(to, "/* %jd bytes */\n", (intmax_t)status.st_size);
    return !to->failed;
}

static bool holds(const char *entry, const buffer *source) {
    buffer last = {0};
    char *text = NULL;
    size_t length = 0;
    const bool same = is_own(entry) && is_own(path_in(entry, "model.so").text) &&
                      describe_library(entry, &last) &&
                      text_load(path_in(entry, "model.c").text, source->length + last.length, &text,
                                &length) == 0 &&
                      length == source->length + last.length &&
                      memcmp(text, source->text, source->length) == 0 &&
                      strcmp(text + source->length, last.text) == 0;
    free(text);
    buffer_free(&last);
    return same;
}

static int append_file(const char *path, const buffer *text) {
    const int file = file_open(path, O_WRONLY | O_CREAT | O_APPEND, S_IRUSR | S_IWUSR);
    if (file < 0)
        return errno;
    const int error = write_all(file, text->text, text->length);
    return close(file) != 0 && !error ? errno : error;
}

static bool compile(const char *folder, const buffer *source, buffer *message) {
    const file_path input = path_in(folder, "model.c");
    const file_path output = path_in(folder, "model.so");
    const int error = append_file(input.text, source);
    if (error) {
        buffer_printf(message, "cannot write the model's C to %s: %s\n", folder,
                      file_error_text(error));
        return false;
    }
    buffer said = {0};
    const compiler_result result =
        compiler_run((const char *[]){FLAGS, "-o", output.text, input.text, NULL}, 0, &said);
    if (result == COMPILER_FAILED)
        buffer_printf(message, "the C compiler '%s' failed on the model\n", compiler_command());
    if (result != COMPILER_SUCCEEDED)
        buffer_puts(message, buffer_text(&said));
    message->failed |= result != COMPILER_SUCCEEDED && said.failed;
    buffer_free(&said);
    return result == COMPILER_SUCCEEDED;
}

/* Makes a draft fit to be an entry, whatever the umask, and even if the power fails. */
static bool seal(const char *draft) {
    const int library = file_open(path_in(draft, "model.so").text, O_RDONLY, 0);
    buffer last = {0};
    const bool sealed = library >= 0 && fchmod(library, S_IRWXU) == 0 && fsync(library) == 0 &&
                        describe_library(draft, &last) &&
                        append_file(path_in(draft, "model.c").text, &last) == 0;
    if (library >= 0)
        (void)close(library);
    buffer_free(&last);
    return sealed;
}

/* With an `entry`, the draft is made in `cache` if it can be, and becomes that entry. */
static void *build(const char *cache, const char *entry, const buffer *source, buffer *message) {
    file_path draft = path_in(cache, "draft-XXXXXX");
    if (!entry || !mkdtemp(draft.text)) {
        entry = NULL;
        draft = path_in(temporary_folder(), "recasm-XXXXXX");
        if (!mkdtemp(draft.text)) {
            buffer_printf(message, "cannot make a folder in %s to compile the model: %s\n",
                          temporary_folder(), file_error_text(errno));
            return NULL;
        }
    }
    void *const library = compile(draft.text, source, message) ? load(draft.text, message) : NULL;
    if (!library || !entry || !seal(draft.text) || rename(draft.text, entry) != 0)
        remove_entry(draft.text);
    return library;
}

void *native_open(const buffer *code, buffer *message) {
    buffer source = {0};
    describe_compiler(&source);
    buffer_add(&source, code->text, code->length);
    message->failed |= source.failed;
    file_path cache = {""};
    const bool cached = !source.failed && find_cache(&cache);
    char name[32];
    (void)snprintf(name, sizeof name, "%016" PRIx64,
                   hash_bytes(buffer_text(&source), source.length));
    const file_path entry = path_in(cache.text, name);
    /* An entry that appears after this look is another process's, and stays. */
    const bool exists = cached && access(entry.text, F_OK) == 0;
    void *library = exists && holds(entry.text, &source) ? load(entry.text, NULL) : NULL;
    if (!library && exists && is_own(entry.text))
        remove_entry(entry.text);
    if (!library && !source.failed)
        library = build(cache.text, cached ? entry.text : NULL, &source, message);
    buffer_free(&source);
    return library;
}
