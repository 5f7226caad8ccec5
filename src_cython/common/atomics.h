/* Atomic counters, and two ways to wait, for scheduler.pxi.
 * The counters are sequentially consistent: a thread that sees a count also sees everything that
 * was written before that count. */
#ifdef _WIN32
#ifndef NOMINMAX
#define NOMINMAX
#endif
#define WIN32_LEAN_AND_MEAN
#include <windows.h>
#define atomic_add(counter, n) InterlockedExchangeAdd(counter, n)
#define atomic_set(counter, n) InterlockedExchange(counter, n)
#define atomic_get(counter) InterlockedExchangeAdd(counter, 0)
#define spin_pause() YieldProcessor()
#define yield_thread() SwitchToThread()
#else
#include <sched.h>
#define atomic_add(counter, n) __atomic_fetch_add(counter, n, __ATOMIC_SEQ_CST)
#define atomic_set(counter, n) __atomic_store_n(counter, n, __ATOMIC_SEQ_CST)
#define atomic_get(counter) __atomic_load_n(counter, __ATOMIC_SEQ_CST)
#define yield_thread() sched_yield()
#if defined(__x86_64__)
#define spin_pause() __builtin_ia32_pause()
#elif defined(__aarch64__)
#define spin_pause() __asm__ volatile("isb")
#else
#define spin_pause() ((void)0)
#endif
#endif
