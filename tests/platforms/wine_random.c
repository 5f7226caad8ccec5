/* Windows' bcryptprimitives.dll, which Wine 8 lacks. Rust's standard library, and so polars, takes
 * its random bytes from there. */
#include <windows.h>

#include <ntsecapi.h>

__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE bytes, SIZE_T count) {
    return RtlGenRandom(bytes, (ULONG)count);
}
