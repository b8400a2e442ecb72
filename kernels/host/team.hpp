// CPU threads for the native backend. They live for one call, so none outlives a fork.
#pragma once
#include <atomic>
#include <chrono>
#include <system_error>
#include <thread>
#include <vector>

#include "common/platform.cuh"

inline f64 now() {
    return std::chrono::duration<f64>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

class Team {
public:
    explicit Team(int threads) : shares(threads) {
        try {
            for (int member = 1; member < threads; ++member)
                helpers.emplace_back([this, member] { serve(member); });
        } catch (const std::system_error&) {
            // Out of threads: the members that exist take over the others' shares.
        }
    }

    ~Team() {
        dismissed = true;
        ++phase;
        for (std::thread& helper : helpers) helper.join();
    }

    int size() const { return helpers.size() + 1; }

    // Calls task(index, member) for each index under count. A member starts on the same share
    // every time, which keeps its cache warm, and then helps the others.
    template <class Task> void for_each(int count, Task task) {
        if (helpers.empty()) {
            for (int index = 0; index < count; ++index) task(index, 0);
            return;
        }
        const i64 members = shares.size();
        for (int member = 0; member < members; ++member) {
            shares[member].next = member * (i64)count / members;
            shares[member].end = (member + 1) * (i64)count / members;
        }
        context = &task;
        call = [](void* task, int index, int member) { (*(Task*)task)(index, member); };
        working = helpers.size();
        ++phase;
        work(0);
        wait_until([this] { return working == 0; });
    }

private:
    struct alignas(128) Share {
        std::atomic<int> next;
        int end;
    };

    // Phases are microseconds apart, too close to sleep between.
    template <class Condition> static void wait_until(Condition holds) {
        for (u64 spins = 0; !holds(); ++spins)
            if (spins > 4096) std::this_thread::yield();
    }

    void work(int member) {
        for (size_t turn = 0; turn < shares.size(); ++turn) {
            Share& share = shares[(member + turn) % shares.size()];
            for (int index; (index = share.next++) < share.end;) call(context, index, member);
        }
    }

    void serve(int member) {
        for (u64 seen = 0;; ++seen) {
            wait_until([&] { return phase != seen; });
            if (dismissed) return;
            work(member);
            --working;
        }
    }

    std::vector<Share> shares;
    std::vector<std::thread> helpers;
    std::atomic<u64> phase{0};
    std::atomic<int> working{0};
    std::atomic<bool> dismissed{false};
    void (*call)(void*, int, int) = nullptr;
    void* context = nullptr;
};

// Calls task(run, team, first_member, share) for each run, where `share` is the part of the
// call's time that the run may take. Whole runs go to single threads as long as they divide
// evenly; each run left over gets a team of up to `team_size`, if that is sooner done.
template <class Task> void for_each_run(int runs, int threads, int team_size, Task task) {
    team_size = greater(1, lesser(team_size, threads));
    const int shared = runs % threads < team_size && team_size > 1 ? runs % threads : 0;
    const int solo = runs - shared;
    const f64 turns = (solo + threads - 1) / threads + (f64)shared / team_size;
    if (solo)
        Team(lesser(threads, solo)).for_each(solo, [&](int run, int member) {
            Team alone(1);
            task(run, alone, member, 1 / turns);
        });
    if (!shared) return;
    Team team(team_size);
    for (int run = solo; run < runs; ++run) task(run, team, 0, 1 / turns / team_size);
}
