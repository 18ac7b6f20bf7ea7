use burgee_stats::Sketch;
use fastrand::Rng;

fn sketch(hashes: &[u32]) -> Sketch {
    let mut sketch = Sketch::default();
    hashes.chunks(1_000).for_each(|chunk| sketch.add(chunk.iter().copied()));
    sketch
}

fn hashes(seed: u64, count: u32) -> Vec<u32> {
    let mut rng = Rng::with_seed(seed);
    (0..count).map(|_| rng.u32(..)).collect()
}

#[test]
fn a_few_thousand_are_counted_exactly_however_often_they_repeat() {
    for count in [0, 1, 30, 4_095] {
        assert_eq!(sketch(&hashes(1, count).repeat(3)).estimate(), u64::from(count));
    }
}

#[test]
fn more_are_estimated_within_three_percent() {
    for count in [4_096, 10_000, 40_000, 80_000, 1_000_000] {
        for seed in 0..if count < 100_000 { 20 } else { 3 } {
            let estimate = sketch(&hashes(seed, count)).estimate();
            assert!(estimate.abs_diff(count.into()) * 100 <= u64::from(count) * 3, "{estimate} for {count}");
        }
    }
}

#[test]
fn merging_overlapping_parts_equals_counting_the_whole() {
    for (count, cut) in [(300, 100), (6_000, 3_000), (9_000, 200), (9_000, 8_800), (20_000, 10_000)] {
        let all = hashes(2, count);
        let mut merged = sketch(&all[..cut + 50]);
        merged.merge(sketch(&all[cut..]));
        assert_eq!(merged, sketch(&all));
    }
}

#[test]
fn both_forms_read_back_from_text_and_damaged_text_is_refused() {
    for count in [0, 10, 4_095, 4_096] {
        let sketch = sketch(&hashes(3, count));
        assert_eq!(serde_json::from_str::<Sketch>(&serde_json::to_string(&sketch).unwrap()).unwrap(), sketch);
    }
    assert!(serde_json::from_str::<Sketch>("\"AAA\"").is_err());
}
