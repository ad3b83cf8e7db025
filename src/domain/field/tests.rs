use super::*;
use crate::error::Front;
use crate::reference::SeededRng;

fn field(name: &str) -> Field {
    name.parse().unwrap()
}

#[test]
fn published_products_hold() {
    // FIPS 197, sections 4.2 and 5.1.1.
    let aes = Field::with_modulus("256", "0x11b").unwrap();
    assert_eq!((aes.mul(0x57, 0x83), aes.mul(0x57, 0x13), aes.inverse(0x53)), (0xc1, 0xfe, 0xca));
    // Under x^2+2x+2, x·x is x+1.
    assert_eq!(field("9").mul(3, 3), 4);
}

#[test]
fn arithmetic_obeys_the_axioms() {
    let rng = &mut SeededRng::new(0);
    for name in ["2", "3", "2^7", "2^64", "3^5", "3^37", "65521^2", "4294967291^2", "18446744073709551557"] {
        let field = field(name);
        for round in 0..20 {
            let b = rng.element(field);
            let c = rng.element(field);
            let a = if round == 0 { field.largest() } else { rng.element(field).max(1) };
            assert_eq!(field.mul(a, field.add(b, c)), field.add(field.mul(b, a), field.mul(c, a)), "{name}");
            assert_eq!(field.mul(field.mul(a, b), c), field.mul(a, field.mul(b, c)), "{name}");
            assert_eq!((field.mul(a, field.inverse(a)), field.sub(field.add(a, b), a)), (1, b), "{name}");
        }
    }
}

#[test]
fn computed_conway_polynomials_are_the_published_ones() {
    let published = [(3, 2, 8), (3, 5, 7), (3, 19, 19), (3, 37, 52), (5, 13, 118), (7, 3, 298), (251, 7, 2253)];
    for (p, k, tail) in published.into_iter().chain([(1621, 3, 8103), (65521, 2, 4_292_804_895)]) {
        assert_eq!(conway::field(p, k).unwrap().modulus_tail, tail, "{p}^{k}");
    }
}

#[test]
fn tabled_conway_polynomials_are_primitive_and_agree_with_their_subfields() {
    let odd =
        (3..256).filter(|&p| integers::is_prime(p)).flat_map(|p| (4..=u32::MAX.ilog(p as u32)).map(move |k| (p, k)));
    for (p, k) in (2..=64).map(|k| (2, k)).chain(odd) {
        let field = conway::field(p, k).unwrap();
        assert!(polynomial::is_irreducible(field), "{field}");
        let primes = integers::prime_factors(field.largest());
        assert!(primes.iter().all(|prime| field.pow(p, field.largest() / prime) != 1), "{field}");
        for subfield in (2..k).filter(|degree| k % degree == 0).map(|degree| conway::field(p, degree).unwrap()) {
            let norm = field.pow(p, field.largest() / subfield.largest());
            let coefficients: Vec<u64> = subfield.digits(subfield.modulus_tail).collect();
            let value = coefficients.iter().rev().fold(1, |sum, &digit| field.add(field.mul(sum, norm), digit));
            assert_eq!(value, 0, "{subfield} in {field}");
        }
    }
}

#[test]
fn irreducible_polynomials_are_as_many_as_gauss_counted() {
    for (p, k, count) in [(2_u64, 8, 30), (2, 6, 9), (3, 4, 18), (5, 3, 40)] {
        assert_eq!((0..p.pow(k)).filter(|&tail| Field::from_parts(p, k, tail).is_ok()).count(), count);
    }
}

#[test]
fn strong_pseudoprimes_are_composite() {
    assert!([2047, 3_215_031_751, 3_825_123_056_546_413_051].iter().all(|&n| !integers::is_prime(n)));
    assert_eq!(integers::prime_factors(u64::MAX), [3, 5, 17, 257, 641, 65537, 6_700_417]);
}

#[test]
fn spellings_name_the_same_field() {
    for name in ["256", "2^8", "GF(2^8)", "gf(256)", " 2 ** 8 ", "GF256", "16^2", "0x100", "2^9-2^8"] {
        assert_eq!(field(name).full_name(), "GF(2^8) modulo 0x11d");
    }
    for (name, prime) in
        [("2^64-2^32+1", 0xffff_ffff_0000_0001), ("15 * 2^27 + 1", 2_013_265_921), ("0xFFF1", 65521), ("0x3001", 12289)]
    {
        assert_eq!(field(name).characteristic(), prime);
    }
    for modulus in ["0x11B", "283", "0b100011011", "X^8 + x^4 + x^3 + x + 1", "1+x+x**3+x**4+x**8"] {
        assert_eq!(Field::with_modulus("256", modulus).unwrap().modulus().unwrap(), "0x11b");
    }
    assert_eq!(Field::with_modulus("3^5", "x^5 - x + 1").unwrap(), Field::with_modulus("243", "x^5+2*x+1").unwrap());
}

#[test]
fn bad_fields_say_why() {
    let cases = [("6", "prime"), ("1", "prime"), ("0", "prime"), ("2^0", "prime"), ("2^65", "2^64"), ("3^41", "2^64")];
    for (name, cause) in cases.into_iter().chain([
        ("255", "251 or 2^8, or the ring Z/255?"),
        ("FG(2^8", "mean 2^8?"),
        ("bits", "names no field"),
        ("0x11B", "--field 2^8 --poly 0x11b"),
        ("GF(0x13)", "--field 2^4"),
        ("2^3-2^4", "names no field"),
        ("2^255-2^254", "too large"),
        ("", "names no field"),
        ("3^40", "--poly x^40+"),
    ]) {
        assert!(name.parse::<Field>().unwrap_err().worded(Front::Command).contains(cause), "{name}");
    }
    for (modulus, cause) in
        [("0x101", "reducible"), ("0x1b", "x^8"), ("x^9+x+1", "x^8"), ("y^8", "not a polynomial"), ("x^8++1", "not a")]
    {
        assert!(Field::with_modulus("256", modulus).unwrap_err().worded(Front::Command).contains(cause), "{modulus}");
    }
}

#[test]
fn only_what_exists_is_suggested() {
    let advice = |name: &str| name.parse::<Field>().unwrap_err().worded(Front::Command);
    assert!(["0", "1"].iter().all(|name| advice(name).ends_with("did you mean 2?")));
    assert!(advice("6").ends_with("did you mean 5 or 7, or the ring Z/6?"));
}
