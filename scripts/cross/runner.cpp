// Runs the native libraries' jobs on another system, for scripts/cross_check.py. It maps the file
// that holds all their memory, and then reads a call a line.
#include <cstdio>
#include <cstdlib>
#include <cstring>

#ifdef _WIN32
#include <fcntl.h>
#include <sys/locking.h>
#include <windows.h>

static void* map_at(const char* path, void* base, size_t bytes) {
    const HANDLE file = CreateFileA(path, GENERIC_READ | GENERIC_WRITE,
                                    FILE_SHARE_READ | FILE_SHARE_WRITE, 0, OPEN_EXISTING, 0, 0);
    const HANDLE mapping = CreateFileMappingA(file, 0, PAGE_READWRITE, 0, 0, 0);
    return MapViewOfFileEx(mapping, FILE_MAP_WRITE, 0, 0, bytes, base);
}
static void* find(const char* library, const char* name) {
    const HMODULE module = LoadLibraryA(library);
    return module ? (void*)GetProcAddress(module, name) : nullptr;
}

// The calls of sweeps/store.py, in the C runtime that Python uses. Returns 0 if all is well.
static int check_lock(const char* path, long long offset) {
    const auto open = (int (*)(const char*, int, int))find("ucrtbase", "_open");
    const auto seek = (long long (*)(int, long long, int))find("ucrtbase", "_lseeki64");
    const auto locking = (int (*)(int, int, long))find("ucrtbase", "_locking");
    const auto write = (int (*)(int, const void*, unsigned))find("ucrtbase", "_write");
    const auto read = (int (*)(int, void*, unsigned))find("ucrtbase", "_read");
    const auto close = (int (*)(int))find("ucrtbase", "_close");
    const auto lock = [&](int file) {
        return seek(file, offset, SEEK_SET) == offset && !locking(file, _LK_NBLCK, 1);
    };
    const int flags = _O_RDWR | _O_CREAT | _O_APPEND | _O_BINARY;
    const int first = open(path, flags, 0600);
    const int second = open(path, flags, 0600);
    char text[8];
    if (!lock(first)) return 1;
    if (lock(second)) return 2;
    if (write(first, "run\n", 4) != 4) return 3;
    if (seek(second, 0, SEEK_SET) || read(second, text, 8) != 4) return 4;
    return close(first) || !lock(second) ? 5 : 0;
}
#else
#include <dlfcn.h>
#include <fcntl.h>
#include <sys/mman.h>

static void* map_at(const char* path, void* base, size_t bytes) {
    return mmap(base, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, open(path, O_RDWR), 0);
}
static void* find(const char* library, const char* name) {
    void* handle = dlopen(library, RTLD_NOW);
    return handle ? dlsym(handle, name) : nullptr;
}
static int check_lock(const char*, long long) { return -1; }
#endif

int main(int, char** words) {
    void* base = (void*)strtoull(words[2], nullptr, 10);
    if (map_at(words[1], base, strtoull(words[3], nullptr, 10)) != base) return 1;
    char library[256], name[64];
    unsigned long long job;
    int a, b, c, d;
    double last;
    while (scanf("%255s %63s %llu %d %d %d %d %lf", library, name, &job, &a, &b, &c, &d, &last) ==
           8) {
        int outcome;
        if (!strcmp(name, "lock")) outcome = check_lock(library, job);
        else if (void* function = find(library, name); !function) return 2;
        else if (strstr(name, "advance"))
            outcome = ((int (*)(void*, int, int, int, int, double))function)(
                (void*)job, a, b, c, d, last < 0 ? __builtin_inf() : last);
        else
            outcome =
                ((int (*)(void*, int, int, int, int, int))function)((void*)job, a, b, c, d, last);
        printf("%d\n", outcome);
        fflush(stdout);
    }
}
