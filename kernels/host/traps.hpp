// Turns a trap in a user's code, as from dividing a whole number by zero, into a return value.
#pragma once
#if defined(OWN_MUTATION) && !defined(_WIN32)
#include <setjmp.h>
#include <signal.h>

static thread_local sigjmp_buf* way_out = nullptr;

// Handles one signal from when the library is loaded. A compiler that sees the zero coming
// writes an illegal instruction in place of the division.
template <int SIGNAL> struct Trap {
    static inline struct sigaction earlier;

    Trap() {
        struct sigaction own = {};
        own.sa_sigaction = handle;
        own.sa_flags = SA_SIGINFO | SA_NODEFER;
        sigaction(SIGNAL, &own, &earlier);
    }

    // A trap anywhere else is for the handler that was there before.
    static void handle(int, siginfo_t* info, void* context) {
        if (way_out) siglongjmp(*way_out, 1);
        if (earlier.sa_flags & SA_SIGINFO) return earlier.sa_sigaction(SIGNAL, info, context);
        sigaction(SIGNAL, &earlier, nullptr);
        raise(SIGNAL);
    }
};

static Trap<SIGFPE> on_division;
static Trap<SIGILL> on_illegal_instruction;

// Returns whether the work came to its end. It must own nothing that needs freeing.
template <class Work> bool without_trap(Work work) {
    sigjmp_buf here;
    if (sigsetjmp(here, 0)) {
        way_out = nullptr;
        return false;
    }
    way_out = &here;
    work();
    way_out = nullptr;
    return true;
}
#else
template <class Work> bool without_trap(Work work) {
    work();
    return true;
}
#endif
