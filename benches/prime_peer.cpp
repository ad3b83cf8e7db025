// Times the inverse of FFLAS-FFPACK, or above 2^16 of NTL, on a matrix in a .npy file.
//
// Usage: prime_peer PRIME SIZE FILE. It prints what m4ri_peer.c prints, and loading is not timed either.
// gfmat never links these libraries; only this program does.
#include <NTL/mat_lzz_p.h>
#include <fflas-ffpack/fflas-ffpack.h>
#include <givaro/modular-balanced.h>

#include <chrono>
#include <cstdint>
#include <fstream>
#include <iostream>
#include <vector>

using Entries = std::vector<uint64_t>;

template <class Work> static double seconds_of(Work work) {
    auto start = std::chrono::steady_clock::now();
    work();
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

template <class Float> static double invert_with_blas(Entries &entries, uint64_t prime, size_t size) {
    Givaro::ModularBalanced<Float> field(prime);
    std::vector<Float> matrix(entries.size());
    for (size_t at = 0; at < entries.size(); at++) field.init(matrix[at], int64_t(entries[at]));
    // These are the calls of FFPACK::Invert, and a last one without which version 2.5.0 may leave rows exchanged.
    double seconds = seconds_of([&] {
        std::vector<size_t> first(size), second(size);
        FFPACK::ReducedRowEchelonForm(field, size, size, matrix.data(), size, first.data(), second.data(), true,
                                      FFPACK::FfpackGaussJordanTile);
        FFPACK::applyP(field, FFLAS::FflasRight, FFLAS::FflasNoTrans, size, 0, size, matrix.data(), size, first.data());
        FFPACK::applyP(field, FFLAS::FflasLeft, FFLAS::FflasTrans, size, 0, size, matrix.data(), size, second.data());
    });
    for (size_t at = 0; at < entries.size(); at++) entries[at] = uint64_t(matrix[at] + prime) % prime;
    return seconds;
}

static double invert_with_ntl(Entries &entries, uint64_t prime, size_t size) {
    NTL::zz_p::init(prime);
    NTL::mat_zz_p matrix, inverse;
    matrix.SetDims(size, size);
    for (size_t at = 0; at < entries.size(); at++) matrix[at / size][at % size] = long(entries[at]);
    double seconds = seconds_of([&] { NTL::inv(inverse, matrix); });
    for (size_t at = 0; at < entries.size(); at++) entries[at] = NTL::rep(inverse[at / size][at % size]);
    return seconds;
}

int main(int argc, char **argv) {
    if (argc != 4) {
        std::cerr << "usage: prime_peer PRIME SIZE FILE\n";
        return 2;
    }
    uint64_t prime = std::stoull(argv[1]);
    size_t size = std::stoull(argv[2]), width = 1;
    while (width < 8 && prime >> 8 * width) width *= 2;
    // The entries are the last bytes of the file.
    Entries entries(size * size);
    std::ifstream file(argv[3], std::ios::binary);
    file.seekg(-std::streamoff(entries.size() * width), std::ios::end);
    for (auto &entry : entries) file.read(reinterpret_cast<char *>(&entry), width);
    if (!file) {
        std::cerr << "the file is missing or too short\n";
        return 2;
    }
    auto invert = width == 1 ? invert_with_blas<float> : width == 2 ? invert_with_blas<double> : invert_with_ntl;
    double seconds = invert(entries, prime, size);
    uint64_t sum = 0, position = 0;
    for (uint64_t entry : entries) sum += ++position * entry;
    std::cout << seconds << ' ' << sum << '\n';
}
