#include "check/program/image.h"

#include "base/file.h"
#include "base/list.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <link.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

typedef struct {
    const char *name;
    void **slot;
    void *unbound; /* what the slot held at first; NULL if it was bound already */
} import;

static struct {
    uintptr_t base;
    address_range code;
    const Elf64_Dyn *dynamic;
    LIST(import) imports;
    const char *file; /* mapped when a name is first wanted; the kernel lets nobody write it */
} image;

static void *pointer_to(uintptr_t address) {
    return (recasm_value){.u = address}.p;
}

/* The program comes first. */
static int read_segments(struct dl_phdr_info *program, size_t size, void *thread_locals) {
    (void)size;
    for (const Elf64_Phdr *segment = program->dlpi_phdr;
         segment < program->dlpi_phdr + program->dlpi_phnum; segment++) {
        const uintptr_t first = program->dlpi_addr + segment->p_vaddr;
        if (thread_locals && segment->p_type == PT_TLS)
            *(address_range *)thread_locals =
                (address_range){(uintptr_t)program->dlpi_tls_data, segment->p_memsz};
        else if (!thread_locals && segment->p_type == PT_DYNAMIC)
            image.dynamic = pointer_to(first);
        else if (!thread_locals && segment->p_type == PT_LOAD && segment->p_flags & PF_X)
            image.code = (address_range){first, segment->p_memsz};
    }
    if (!thread_locals)
        image.base = program->dlpi_addr;
    return 1;
}

address_range image_thread_locals(void) {
    address_range found = {0};
    dl_iterate_phdr(read_segments, &found);
    return found;
}

bool image_is_ours(const void *code) {
    Dl_info theirs;
    Dl_info ours;
    return dladdr(code, &theirs) && dladdr(&image, &ours) && theirs.dli_fbase == ours.dli_fbase &&
           !memory_holds(image.code, (uintptr_t)code, 1);
}

/* Imports */

static uint64_t dynamic_value(int64_t tag) {
    for (const Elf64_Dyn *entry = image.dynamic; entry && entry->d_tag != DT_NULL; entry++)
        if (entry->d_tag == tag)
            return entry->d_un.d_val;
    return 0;
}

/* Some dynamic linkers relocate these addresses in place, and some do not. */
static const void *dynamic_table(int64_t tag) {
    const uintptr_t address = dynamic_value(tag);
    return pointer_to(address && address < image.base ? image.base + address : address);
}

/* Those that touch no memory of the program's, or that the detector follows in other ways. */
static bool is_harmless(const char *name, const char *const *seen) {
    /* clang-format off */
    static const char *const prefixes[] = {
        "recasm_", "__errno_location", "__stack_chk_", "__libc_start_", "__cxa_finalize",
        "__gxx_person", "__assert_fail", "__tls_get_addr", "__ctype_", "__cxa_guard_acquire",
        "_Znw", "_Zna", "_Zdl", "_Zda"};
    static const char *const pure[] = {
        "abort", "dlsym", "getauxval", "malloc_usable_size", "reallocarray", "sched_yield",
        "usleep", "pthread_self", "abs", "labs", "llabs", "tolower", "toupper", NULL};
    /* clang-format on */
    bool harmless = false;
    for (size_t i = 0; i < sizeof prefixes / sizeof *prefixes; i++)
        harmless |= strncmp(name, prefixes[i], strlen(prefixes[i])) == 0;
    for (const char *const *other = pure; *other; other++)
        harmless |= strcmp(name, *other) == 0;
    for (; *seen; seen++)
        harmless |= strcmp(name, *seen) == 0;
    return harmless;
}

static void add_imports(const Elf64_Rela *relocations, size_t bytes, const char *const *seen) {
    const Elf64_Sym *const symbols = dynamic_table(DT_SYMTAB);
    const char *const names = dynamic_table(DT_STRTAB);
    for (size_t i = 0; relocations && i < bytes / sizeof *relocations; i++) {
        const Elf64_Sym *const symbol = &symbols[ELF64_R_SYM(relocations[i].r_info)];
        if (ELF64_ST_TYPE(symbol->st_info) != STT_FUNC ||
            is_harmless(names + symbol->st_name, seen))
            continue;
        void **const slot = pointer_to(image.base + relocations[i].r_offset);
        const bool lazy = memory_holds(image.code, (uintptr_t)*slot, 1);
        (void)LIST_ADD(image.imports, (import){names + symbol->st_name, slot, lazy ? *slot : NULL});
    }
}

uintptr_t image_open(const char *const *seen) {
    dl_iterate_phdr(read_segments, NULL);
    add_imports(dynamic_table(DT_JMPREL), dynamic_value(DT_PLTRELSZ), seen);
    add_imports(dynamic_table(DT_RELA), dynamic_value(DT_RELASZ), seen);
    return image.base;
}

void image_unbind_imports(void) {
    for (const import *at = image.imports.at; at != image.imports.at + image.imports.count; at++)
        if (at->unbound && *at->slot != at->unbound)
            __atomic_store_n(at->slot, at->unbound, __ATOMIC_RELAXED);
}

/* All but a few functions of the maths library take and give only numbers. */
static bool is_arithmetic(const import *called) {
    Dl_info library;
    return dladdr(*called->slot, &library) && strstr(library.dli_fname, "/libm.so") &&
           !strstr(called->name, "frexp") && !strstr(called->name, "modf") &&
           !strstr(called->name, "sincos") && !strstr(called->name, "remquo") &&
           !strstr(called->name, "lgamma");
}

void image_bound_imports(void (*visit)(const char *name)) {
    for (const import *at = image.imports.at; at != image.imports.at + image.imports.count; at++)
        if (*at->slot != at->unbound && !is_arithmetic(at))
            visit(at->name);
}

/* Variables */

static const char *program_file(void) {
    struct stat status;
    const int file = image.file ? -1 : file_open("/proc/self/exe", O_RDONLY, 0);
    if (file >= 0 && fstat(file, &status) == 0) {
        const void *const mapped =
            mmap(NULL, (size_t)status.st_size, PROT_READ, MAP_PRIVATE, file, 0);
        image.file = mapped == MAP_FAILED ? NULL : mapped;
    }
    if (file >= 0)
        close(file);
    return image.file;
}

address_range image_variable(uintptr_t address, const char **name) {
    const char *const file = program_file();
    const Elf64_Ehdr *const header = (const void *)file;
    for (size_t i = 0; file && i < header->e_shnum; i++) {
        const Elf64_Shdr *const sections = (const void *)(file + header->e_shoff);
        const Elf64_Sym *const symbols = (const void *)(file + sections[i].sh_offset);
        const size_t count =
            sections[i].sh_type == SHT_SYMTAB ? sections[i].sh_size / sizeof *symbols : 0;
        for (const Elf64_Sym *symbol = symbols; symbol < symbols + count; symbol++) {
            const address_range range = {image.base + symbol->st_value, symbol->st_size};
            if (ELF64_ST_TYPE(symbol->st_info) == STT_OBJECT && memory_holds(range, address, 1)) {
                *name = file + sections[sections[i].sh_link].sh_offset + symbol->st_name;
                return range;
            }
        }
    }
    return (address_range){0};
}
