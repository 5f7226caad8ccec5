/* Counters that threads share. A thread that sees a count sees all that was written before it. */
#ifdef _WIN32
#define NOMINMAX
#define WIN32_LEAN_AND_MEAN
#include <windows.h>
#define atomic_add(counter, n) InterlockedExchangeAdd(counter, n)
#define atomic_set(counter, n) InterlockedExchange(counter, n)
#define atomic_get(counter) InterlockedExchangeAdd(counter, 0)
#define rest_briefly() YieldProcessor()
#define let_others_run() SwitchToThread()
#else
#include <sched.h>
#define atomic_add(counter, n) __atomic_fetch_add(counter, n, __ATOMIC_SEQ_CST)
#define atomic_set(counter, n) __atomic_store_n(counter, n, __ATOMIC_SEQ_CST)
#define atomic_get(counter) __atomic_load_n(counter, __ATOMIC_SEQ_CST)
#define let_others_run() sched_yield()
#if defined(__x86_64__)
#define rest_briefly() __builtin_ia32_pause()
#elif defined(__aarch64__)
#define rest_briefly() __asm__ volatile("isb")
#else
#define rest_briefly() ((void)0)
#endif
#endif
