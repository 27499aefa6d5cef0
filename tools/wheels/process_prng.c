/* Packages that are written in Rust ask Windows for random bytes by this name, which Wine 8 lacks. */
unsigned char SystemFunction036(void *bytes, unsigned long length);

__declspec(dllexport) int ProcessPrng(void *bytes, unsigned long long length) {
    return SystemFunction036(bytes, length);
}
