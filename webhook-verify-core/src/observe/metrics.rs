//! The metrics. Every label is from the configuration or a fixed set, never from a request.

#[cfg(not(feature = "metrics"))]
pub(crate) use disabled::*;
#[cfg(feature = "metrics")]
pub(crate) use enabled::*;

#[derive(Debug, Clone, Copy)]
pub(crate) enum StoreOperation {
    Claim,
    Complete,
    Release,
    Peek,
}

impl StoreOperation {
    pub(crate) fn as_str(self) -> &'static str {
        match self {
            Self::Claim => "claim",
            Self::Complete => "complete",
            Self::Release => "release",
            Self::Peek => "peek",
        }
    }
}

#[cfg(feature = "metrics")]
mod enabled {
    use std::cell::Cell;
    use std::thread::LocalKey;
    use std::time::Instant;

    use metrics::{IntoF64, Key, Label, Level, Metadata, counter, histogram, with_recorder};

    use super::StoreOperation;
    use crate::observe::Report;

    static METADATA: Metadata<'_> =
        Metadata::new(module_path!(), Level::INFO, Some(module_path!()));

    /// The key that this thread used last. Making one takes allocations and a hash, and the next
    /// request mostly has the same labels.
    type LastKey = Cell<Option<Box<Labelled>>>;

    /// The values are here too, since they are slow to read from the key.
    struct Labelled {
        values: Vec<String>,
        key: Key,
    }

    thread_local! {
        static KEY_MATCHES: LastKey = const { Cell::new(None) };
        static REQUESTS: LastKey = const { Cell::new(None) };
        static VERIFICATION: LastKey = const { Cell::new(None) };
    }

    fn with_key(
        last: &'static LocalKey<LastKey>,
        name: &'static str,
        labels: &[(&'static str, &str)],
        record: impl FnOnce(&Key),
    ) {
        let values = || labels.iter().map(|(_, value)| *value);
        let kept = last.try_with(Cell::take).ok().flatten();
        let key = kept.filter(|kept| kept.values.iter().eq(values())).unwrap_or_else(|| {
            let label = |&(name, value): &(&'static str, &str)| Label::new(name, value.to_owned());
            // A recorder would copy labels that are not shared, for each request.
            let key = Key::from_parts(name, Vec::from_iter(labels.iter().map(label))).to_retained();
            Box::new(Labelled { values: values().map(str::to_owned).collect(), key })
        });
        record(&key.key);
        // It fails only for a request that is dropped as its thread ends.
        last.try_with(|last| last.set(Some(key))).ok();
    }

    pub(crate) struct Stopwatch(Instant);

    impl Stopwatch {
        pub(crate) fn start() -> Self {
            Self(Instant::now())
        }
    }

    /// Without a recorder this is not called, and the clock is not read.
    impl IntoF64 for Stopwatch {
        fn into_f64(self) -> f64 {
            self.0.elapsed().as_secs_f64()
        }
    }

    pub(crate) fn request(report: &Report) {
        let count = |key: &Key| {
            with_recorder(|recorder| recorder.register_counter(key, &METADATA)).increment(1)
        };
        let (scheme, sender) =
            (("scheme", report.scheme()), ("sender", report.sender().unwrap_or("unknown")));
        if report.is_authentic {
            let key = ("key", report.key_label().unwrap_or("unlabelled"));
            with_key(&KEY_MATCHES, "webhook_key_matches_total", &[scheme, sender, key], count);
        }
        with_key(
            &REQUESTS,
            "webhook_requests_total",
            &[scheme, sender, ("outcome", report.outcome.as_str())],
            count,
        );
    }

    pub(crate) fn verification(scheme: &str, stopwatch: Stopwatch) {
        with_key(
            &VERIFICATION,
            "webhook_verification_duration_seconds",
            &[("scheme", scheme)],
            |key| {
                with_recorder(|recorder| recorder.register_histogram(key, &METADATA))
                    .record(stopwatch);
            },
        );
    }

    pub(crate) fn store_call(operation: StoreOperation, stopwatch: Stopwatch) {
        // With literal labels each key is made and hashed only once.
        let histogram = match operation {
            StoreOperation::Claim => {
                histogram!("webhook_store_duration_seconds", "operation" => "claim")
            }
            StoreOperation::Complete => {
                histogram!("webhook_store_duration_seconds", "operation" => "complete")
            }
            StoreOperation::Release => {
                histogram!("webhook_store_duration_seconds", "operation" => "release")
            }
            StoreOperation::Peek => {
                histogram!("webhook_store_duration_seconds", "operation" => "peek")
            }
        };
        histogram.record(stopwatch);
    }

    pub(crate) fn early_eviction() {
        counter!("webhook_store_early_evictions_total").increment(1);
    }
}

#[cfg(not(feature = "metrics"))]
mod disabled {
    use super::StoreOperation;
    use crate::observe::Report;

    pub(crate) struct Stopwatch;

    impl Stopwatch {
        pub(crate) fn start() -> Self {
            Self
        }
    }

    pub(crate) fn request(_: &Report) {}

    pub(crate) fn verification(_: &str, _: Stopwatch) {}

    pub(crate) fn store_call(_: StoreOperation, _: Stopwatch) {}

    pub(crate) fn early_eviction() {}
}
