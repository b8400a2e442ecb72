// Instructions that each lane computes from its own registers.
#pragma once
#include <algorithm>
#include <cmath>
#include <limits>

#include "warp.hpp"

// With more lanes active than this, it is quicker to compute all 32 in vectors.
constexpr int FEW_LANES = 5;

template <class Compute> inline void assign(Warp& warp, int number, u32 lanes, Compute compute) {
    const bool few = std::popcount(lanes) <= FEW_LANES;
    if constexpr (std::is_same_v<decltype(compute(0)), bool>) {
        u64 bits = 0;
        if (few) for_lanes(lanes, [&](int lane) { bits |= (u64)compute(lane) << lane; });
        else
            for (u64 lane = 0; lane < LANES; ++lane) bits |= (u64)compute(lane) << lane;
        warp.set_predicate(number, lanes, bits);
    } else {
        u64* target = warp.values(number);
        if (few) return for_lanes(lanes, [&](int lane) { target[lane] = bits_of(compute(lane)); });
#pragma GCC ivdep
        for (u64 lane = 0; lane < LANES; ++lane) {
            const u64 active = -((u64)lanes >> lane & 1);
            target[lane] = (bits_of(compute(lane)) & active) | (target[lane] & ~active);
        }
    }
}

// The instruction that applies a function to operands of these types.
template <class... Inputs, class Function> Handler lanewise(Function) {
    return []<size_t... I>(std::index_sequence<I...>) -> Handler {
        return [](Warp& warp, const Instruction& in, u32 lanes) {
            const u64* sources[] = {warp.values(in.operands[I + 1])...};
            assign(warp, in.operands[0], lanes,
                   [&](u64 lane) { return Function()(as<Inputs>(sources[I][lane])...); });
        };
    }(std::index_sequence_for<Inputs...>());
}

template <class Function> Handler on_predicates(Function) {
    return [](Warp& warp, const Instruction& in, u32 lanes) {
        const u32 a = warp.predicate(in.operands[1]);
        const u32 b = warp.predicate(in.operands[2]);
        warp.set_predicate(in.operands[0], lanes, Function()(a, b));
    };
}

inline void select(Warp& warp, const Instruction& in, u32 lanes) {
    const u64* a = warp.values(in.operands[1]);
    const u64* b = warp.values(in.operands[2]);
    const u64 chosen = warp.predicate(in.operands[3]);
    assign(warp, in.operands[0], lanes,
           [&](u64 lane) { return b[lane] ^ ((a[lane] ^ b[lane]) & -(chosen >> lane & 1)); });
}

template <int BITS> void unpack(Warp& warp, const Instruction& in, u32 lanes) {
    for_lanes(lanes, [&](int lane) {
        const u64 whole = warp.values(in.operands[2])[lane];
        warp.values(in.operands[0])[lane] = whole;
        warp.values(in.operands[1])[lane] = whole >> BITS / 2;
    });
}

inline u64 low_bits(u32 count) { return count >= 64 ? ~0ull : (1ull << count) - 1; }

inline u32 permute_bytes(u32 low, u32 high, u32 selectors) {
    u32 result = 0;
    for (int place = 0; place < 4; ++place, selectors >>= 4) {
        const int8_t byte = ((u64)high << 32 | low) >> 8 * (selectors & 7);
        result |= (u32)(u8)(selectors & 8 ? byte >> 7 : byte) << 8 * place;
    }
    return result;
}

template <class T> void define_comparisons(Handlers& table, const std::string& type) {
    table["setp.eq" + type] = lanewise<T, T>([](T a, T b) { return a == b; });
    table["setp.ne" + type] = lanewise<T, T>([](T a, T b) { return a < b || a > b; });
    table["setp.lt" + type] = lanewise<T, T>([](T a, T b) { return a < b; });
    table["setp.le" + type] = lanewise<T, T>([](T a, T b) { return a <= b; });
    table["setp.gt" + type] = lanewise<T, T>([](T a, T b) { return a > b; });
    table["setp.ge" + type] = lanewise<T, T>([](T a, T b) { return a >= b; });
}

// The low bits of these results do not depend on the type, so one handler serves all.
inline void define_typeless(Handlers& table, const std::string& type) {
    table["mov" + type] = lanewise<u64>([](u64 a) { return a; });
    table["selp" + type] = select;
    table["add" + type] = lanewise<u64, u64>([](u64 a, u64 b) { return a + b; });
    table["sub" + type] = lanewise<u64, u64>([](u64 a, u64 b) { return a - b; });
    table["neg" + type] = lanewise<u64>([](u64 a) { return -a; });
    table["mul.lo" + type] = lanewise<u64, u64>([](u64 a, u64 b) { return a * b; });
    table["mad.lo" + type] = lanewise<u64, u64, u64>([](u64 a, u64 b, u64 c) { return a * b + c; });
    table["and" + type] = lanewise<u64, u64>([](u64 a, u64 b) { return a & b; });
    table["or" + type] = lanewise<u64, u64>([](u64 a, u64 b) { return a | b; });
    table["xor" + type] = lanewise<u64, u64>([](u64 a, u64 b) { return a ^ b; });
    table["not" + type] = lanewise<u64>([](u64 a) { return ~a; });
    table["shl" + type] = lanewise<u64, u32>([](u64 a, u64 by) { return by < 64 ? a << by : 0; });
    table["bfi" + type] = lanewise<u64, u64, u8, u8>([](u64 field, u64 into, u8 at, u8 length) {
        return at < 64 ? into ^ ((into ^ field << at) & low_bits(length) << at) : into;
    });
}

template <class T> void define_integer(Handlers& table, const std::string& type) {
    constexpr bool SIGNED = std::is_signed_v<T>;
    constexpr u32 BITS = 8 * sizeof(T);
    using Wide = std::conditional_t<SIGNED, __int128, unsigned __int128>;
    define_typeless(table, type);
    define_comparisons<T>(table, type);
    table["min" + type] = lanewise<T, T>([](T a, T b) { return a < b ? a : b; });
    table["max" + type] = lanewise<T, T>([](T a, T b) { return a > b ? a : b; });
    table["abs" + type] = lanewise<T>([](T a) { return a < 0 ? -(u64)a : (u64)a; });
    table["mul.hi" + type] = lanewise<T, T>([](T a, T b) { return (T)((Wide)a * b >> BITS); });
    table["mul.wide" + type] = lanewise<T, T>([](T a, T b) { return (u64)a * (u64)b; });
    table["mad.wide" + type] =
        lanewise<T, T, u64>([](T a, T b, u64 c) { return (u64)a * (u64)b + c; });
    // A GPU does not trap on a division by zero.
    table["div" + type] = lanewise<T, T>([](T a, T b) { return (T)(b ? (Wide)a / b : -1); });
    table["rem" + type] = lanewise<T, T>([](T a, T b) { return (T)(b ? (Wide)a % b : -1); });
    table["shr" + type] = lanewise<T, u32>([](T a, u32 by) {
        return (T)(by < BITS ? a >> by : SIGNED ? a >> (BITS - 1) : 0);
    });
    if constexpr (!SIGNED) {
        table["popc" + type] = lanewise<T>([](T a) { return std::popcount(a); });
        table["clz" + type] = lanewise<T>([](T a) { return std::countl_zero(a); });
        table["bfind" + type] = lanewise<T>([](T a) { return (int)std::bit_width(a) - 1; });
        table["bfind.shiftamt" + type] =
            lanewise<T>([](T a) { return a ? std::countl_zero(a) : -1; });
        table["bfe" + type] = lanewise<T, u8, u8>(
            [](T a, u8 at, u8 length) { return at < BITS ? a >> at & low_bits(length) : 0; });
        table["brev" + type] = lanewise<T>([](T a) {
            T reversed = 0;
            for (u32 bit = 0; bit < BITS; ++bit) reversed = reversed << 1 | (a >> bit & 1);
            return reversed;
        });
        table["pack" + type] = lanewise<T, T>(
            [](u64 low, u64 high) { return (low & low_bits(BITS / 2)) | high << BITS / 2; });
        table["unpack" + type] = unpack<BITS>;
    }
    table["cvt.rn.f64" + type] = lanewise<T>([](T a) { return (double)a; });
    table["cvt.rzi" + type + ".f64"] = lanewise<double>([](double a) {
        constexpr T LEAST = std::numeric_limits<T>::min(), MOST = std::numeric_limits<T>::max();
        return a != a ? T() : a <= (double)LEAST ? LEAST : a >= (double)MOST ? MOST : (T)a;
    });
}

inline void define_real(Handlers& table) {
    using F = double;
    define_comparisons<F>(table, ".f64");
    table["mov.f64"] = table["mov.b64"];
    table["selp.f64"] = select;
    table["setp.neu.f64"] = lanewise<F, F>([](F a, F b) { return a != b; });
    table["setp.ltu.f64"] = lanewise<F, F>([](F a, F b) { return !(a >= b); });
    table["setp.leu.f64"] = lanewise<F, F>([](F a, F b) { return !(a > b); });
    table["setp.gtu.f64"] = lanewise<F, F>([](F a, F b) { return !(a <= b); });
    table["setp.geu.f64"] = lanewise<F, F>([](F a, F b) { return !(a < b); });
    // Only with .rn: without it the assembler may fuse them, and the tours would change.
    table["add.rn.f64"] = lanewise<F, F>([](F a, F b) { return a + b; });
    table["sub.rn.f64"] = lanewise<F, F>([](F a, F b) { return a - b; });
    table["mul.rn.f64"] = lanewise<F, F>([](F a, F b) { return a * b; });
    table["div.rn.f64"] = lanewise<F, F>([](F a, F b) { return a / b; });
    table["rcp.rn.f64"] = lanewise<F>([](F a) { return 1 / a; });
    table["sqrt.rn.f64"] = lanewise<F>([](F a) { return std::sqrt(a); });
    table["abs.f64"] = lanewise<F>([](F a) { return std::fabs(a); });
    table["neg.f64"] = lanewise<F>([](F a) { return -a; });
    table["min.f64"] = lanewise<F, F>([](F a, F b) { return std::fmin(a, b); });
    table["max.f64"] = lanewise<F, F>([](F a, F b) { return std::fmax(a, b); });
    table["cvt.ftz.f64.f32"] = lanewise<u32>([](u32 bits) {
        const float single = std::bit_cast<float>(bits);
        return (F)(std::fpclassify(single) == FP_SUBNORMAL ? std::copysign(0.0f, single) : single);
    });
    table["setp.nan.f64"] = lanewise<F, F>([](F a, F b) { return a != a || b != b; });
    table["setp.equ.f64"] = lanewise<F, F>([](F a, F b) { return !(a < b || a > b); });
    table["cvt.rmi.f64.f64"] = lanewise<F>([](F a) { return std::floor(a); });
    table["cvt.rpi.f64.f64"] = lanewise<F>([](F a) { return std::ceil(a); });
}

inline void define_arithmetic(Handlers& table) {
    for_integers([&]<class T>(T, const std::string& type) { define_integer<T>(table, type); });
    for_bytes_and_integers([&]<class From>(From, const std::string& from) {
        for_bytes_and_integers([&]<class To>(To, const std::string& to) {
            table["cvt" + to + from] = lanewise<From>([](From a) { return (To)a; });
        });
    });
    define_real(table);
    table["prmt.b32"] =
        lanewise<u32, u32, u32>([](u32 a, u32 b, u32 c) { return permute_bytes(a, b, c); });
    table["shf.l.wrap.b32"] = lanewise<u32, u32, u32>(
        [](u64 low, u64 high, u32 by) { return (high << 32 | low) << by % 32 >> 32; });
    table["shf.r.wrap.b32"] = lanewise<u32, u32, u32>(
        [](u64 low, u64 high, u32 by) { return (high << 32 | low) >> by % 32; });
    table["mov.pred"] = on_predicates([](u32 a, u32) { return a; });
    table["not.pred"] = on_predicates([](u32 a, u32) { return ~a; });
    table["and.pred"] = on_predicates([](u32 a, u32 b) { return a & b; });
    table["or.pred"] = on_predicates([](u32 a, u32 b) { return a | b; });
    table["xor.pred"] = on_predicates([](u32 a, u32 b) { return a ^ b; });
}
