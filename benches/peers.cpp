// Times another library's inverse of a matrix in a .npy file, on one thread. gfmat never links these libraries.
//
// Usage: peers LIBRARY PRIME DEGREE SIZE FILE. Prints the seconds of the fastest call, then a checksum of the inverse:
// the sum of (position + 1) * entry over all entries, row by row, modulo 2^64. Loading is not timed.
#include <NTL/mat_lzz_p.h>
#include <fflas-ffpack/fflas-ffpack.h>
#include <givaro/modular-balanced.h>

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <fstream>
#include <iostream>
#include <map>
#include <vector>

// These define macros that would break the headers above.
#include <flint/fq_zech_mat.h>
#include <flint/nmod_mat.h>
#include <m4ri/m4ri.h>
#include <m4rie/m4rie.h>

struct Square {
    uint64_t prime;
    int degree;
    size_t size;
    std::vector<uint64_t> entries;

    template <class Visit> void each(Visit visit) {
        for (size_t at = 0; at < entries.size(); at++) visit(at / size, at % size, entries[at]);
    }
};

// Repeats for a tenth of a second. `prepare` restores what `work` overwrites.
template <class Prepare, class Work> static double best_seconds(Prepare prepare, Work work) {
    auto now = [] { return std::chrono::steady_clock::now(); };
    auto since = [&](auto start) { return std::chrono::duration<double>(now() - start).count(); };
    double best = 1e9;
    for (auto begin = now(); since(begin) < 0.1;) {
        prepare();
        auto start = now();
        work();
        best = std::min(best, since(start));
    }
    return best;
}

static void nothing() {}

// The faster of two calls.
static double with_m4ri(Square &square) {
    mzd_t *matrix = mzd_init(square.size, square.size), *copy = mzd_copy(NULL, matrix), *inverse = mzd_copy(NULL, matrix);
    square.each([&](int row, int col, uint64_t entry) { mzd_write_bit(matrix, row, col, entry); });
    double solved = best_seconds([&] { mzd_copy(copy, matrix), mzd_set_ui(inverse, 1); },
                                 [&] { mzd_solve_left(copy, inverse, 0, 0); });
    double inverted = best_seconds(nothing, [&] { mzd_inv_m4ri(inverse, matrix, 0); });
    square.each([&](int row, int col, uint64_t &entry) { entry = mzd_read_bit(inverse, row, col); });
    return std::min(solved, inverted);
}

static double with_m4rie(Square &square) {
    const int size = square.size, conway_gf256 = 0x11d;
    mzed_t *joined = mzed_init(gf2e_init(conway_gf256), size, 2 * size);
    square.each([&](int row, int col, uint64_t entry) {
        mzed_write_elem(joined, row, col, entry);
        mzed_write_elem(joined, row, size + col, row == col);
    });
    mzed_t *copy = mzed_copy(NULL, joined);
    double seconds = best_seconds([&] { mzed_copy(copy, joined); }, [&] { mzed_echelonize(copy, 1); });
    square.each([&](int row, int col, uint64_t &entry) { entry = mzed_read_elem(copy, row, size + col); });
    return seconds;
}

template <class Float> static double with_blas_on(Square &square) {
    const size_t size = square.size;
    Givaro::ModularBalanced<Float> field(square.prime);
    std::vector<Float> matrix(size * size), copy;
    square.each([&](size_t row, size_t col, int64_t entry) { field.init(matrix[row * size + col], entry); });
    // These are the calls of FFPACK::Invert, and a last one without which version 2.5.0 may leave rows exchanged.
    double seconds = best_seconds([&] { copy = matrix; }, [&] {
        std::vector<size_t> first(size), second(size);
        FFPACK::ReducedRowEchelonForm(field, size, size, copy.data(), size, first.data(), second.data(), true,
                                      FFPACK::FfpackGaussJordanTile);
        FFPACK::applyP(field, FFLAS::FflasRight, FFLAS::FflasNoTrans, size, 0, size, copy.data(), size, first.data());
        FFPACK::applyP(field, FFLAS::FflasLeft, FFLAS::FflasTrans, size, 0, size, copy.data(), size, second.data());
    });
    square.each([&](size_t row, size_t col, uint64_t &entry) {
        entry = uint64_t(copy[row * size + col] + square.prime) % square.prime;
    });
    return seconds;
}

static double with_fflas(Square &square) {
    return square.prime < 256 ? with_blas_on<float>(square) : with_blas_on<double>(square);
}

static double with_ntl(Square &square) {
    NTL::zz_p::init(square.prime);
    NTL::mat_zz_p matrix, inverse;
    matrix.SetDims(square.size, square.size);
    square.each([&](long row, long col, long entry) { matrix[row][col] = entry; });
    double seconds = best_seconds(nothing, [&] { NTL::inv(inverse, matrix); });
    square.each([&](long row, long col, uint64_t &entry) { entry = NTL::rep(inverse[row][col]); });
    return seconds;
}

static double with_flint_logarithms(Square &square) {
    fmpz prime = square.prime;
    fq_zech_ctx_t field;
    fq_zech_ctx_init_conway(field, &prime, square.degree, "x");
    // gfmat's number for an element has its coefficients as digits.
    std::vector<fq_zech_struct> elements(fq_zech_ctx_order_ui(field));
    std::vector<uint64_t> numbers(elements.size());
    fq_zech_t x, shifted;
    fq_zech_gen(x, field);
    for (uint64_t number = 0; number < elements.size(); number++) {
        fq_zech_set_ui(&elements[number], number % square.prime, field);
        fq_zech_mul(shifted, x, &elements[number / square.prime], field);
        fq_zech_add(&elements[number], &elements[number], shifted, field);
        numbers[elements[number].value] = number;
    }
    fq_zech_mat_t matrix, inverse;
    fq_zech_mat_init(matrix, square.size, square.size, field);
    fq_zech_mat_init(inverse, square.size, square.size, field);
    square.each([&](long row, long col, uint64_t entry) { *fq_zech_mat_entry(matrix, row, col) = elements[entry]; });
    double seconds = best_seconds(nothing, [&] { fq_zech_mat_inv(inverse, matrix, field); });
    square.each([&](long row, long col, uint64_t &entry) { entry = numbers[fq_zech_mat_entry(inverse, row, col)->value]; });
    return seconds;
}

static double with_flint(Square &square) {
    if (square.degree > 1) return with_flint_logarithms(square);
    nmod_mat_t matrix, inverse;
    nmod_mat_init(matrix, square.size, square.size, square.prime);
    nmod_mat_init(inverse, square.size, square.size, square.prime);
    square.each([&](long row, long col, uint64_t entry) { nmod_mat_entry(matrix, row, col) = entry; });
    double seconds = best_seconds(nothing, [&] { nmod_mat_inv(inverse, matrix); });
    square.each([&](long row, long col, uint64_t &entry) { entry = nmod_mat_entry(inverse, row, col); });
    return seconds;
}

int main(int argc, char **argv) {
    const std::map<std::string, double (*)(Square &)> libraries = {
        {"M4RI", with_m4ri}, {"M4RIE", with_m4rie}, {"FFLAS-FFPACK", with_fflas}, {"NTL", with_ntl}, {"FLINT", with_flint},
    };
    if (argc != 6 || !libraries.count(argv[1])) {
        std::cerr << "usage: peers LIBRARY PRIME DEGREE SIZE FILE\n";
        return 2;
    }
    Square square{std::stoull(argv[2]), std::stoi(argv[3]), std::stoull(argv[4]), {}};
    uint64_t order = 1;
    for (int power = 0; power < square.degree; power++) order *= square.prime;
    size_t width = 1;
    while (width < 8 && (order - 1) >> 8 * width) width *= 2;
    // The entries are the last bytes of the file.
    square.entries.resize(square.size * square.size);
    std::ifstream file(argv[5], std::ios::binary);
    file.seekg(-std::streamoff(square.entries.size() * width), std::ios::end);
    for (auto &entry : square.entries) file.read(reinterpret_cast<char *>(&entry), width);
    if (!file) {
        std::cerr << "the file is missing or too short\n";
        return 2;
    }
    double seconds = libraries.at(argv[1])(square);
    uint64_t sum = 0, position = 0;
    for (uint64_t entry : square.entries) sum += ++position * entry;
    std::cout << seconds << ' ' << sum << '\n';
}
