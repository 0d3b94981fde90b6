//! The life of a claim on an event.

mod activity;
mod attempt;
mod claim;
mod event_key;
mod identity;
mod keys;
mod lease;
mod pending;

use std::sync::Arc;
use std::time::Duration;

use smallvec::SmallVec;

pub(crate) use activity::{Activity, Ticket};
pub(crate) use attempt::{Attempt, Success};
pub(crate) use claim::Keys;
pub(crate) use identity::Authentic;
pub(crate) use keys::Scope;
pub(crate) use lease::{Lease, Settlement};

use self::pending::Backlog;
use crate::base::deadline::within;
use crate::base::random;
use crate::observe::metrics::{self, StoreOperation};
use crate::store::sealed::{Home, Token};
use crate::store::{Owner, Record, Store, StoreFuture};
use crate::{BoxError, ConfigError, observe};

/// Enough to reach every node of a small cluster.
const PROBE_KEYS: u8 = 16;
const PROBE_LEASE: Duration = Duration::from_secs(1);

type Records = SmallVec<[Record; 2]>;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum OnOutage {
    Refuse,
    RiskDuplicates,
}

// Off the cache line of its reference count, which every request writes.
#[repr(align(64))]
pub(crate) struct Dedupe {
    store: Arc<dyn Store>,
    pub(crate) scope: Scope,
    /// Whether a handler's transaction may reach the store's records.
    may_be_in_database: bool,
    lease: Duration,
    between_renewals: Duration,
    timeout: Duration,
    on_outage: OnOutage,
    /// Random, so that owners differ between processes.
    owner_base: u128,
    backlog: Backlog,
}

/// A store call failed or timed out.
struct Outage {
    operation: StoreOperation,
    error: BoxError,
}

impl Dedupe {
    pub(crate) fn new(
        store: Arc<dyn Store>,
        scope: Scope,
        lease: Duration,
        timeout: Duration,
        on_outage: OnOutage,
        activity: Arc<Activity>,
    ) -> Result<Self, ConfigError> {
        Ok(Self {
            may_be_in_database: store.home(Token) != Home::Elsewhere,
            store,
            scope,
            lease,
            between_renewals: lease / 3,
            timeout,
            on_outage,
            owner_base: u128::from_ne_bytes(random::bytes()?),
            backlog: Backlog::new(activity),
        })
    }

    /// Claims and releases keys of no event. A store that is full or read-only would pass a ping.
    pub(crate) async fn can_write(&self) -> bool {
        let owner = self.next_owner();
        let origin = keys::Origin { scope: &self.scope, scheme: "", sender: "" };
        let keys = (0..PROBE_KEYS)
            .map(|index| origin.key("probe").item(owner.as_bytes()).item([index]).finish());
        let records: Vec<_> = keys.map(|key| Record::new(key, PROBE_LEASE)).collect();
        let probe = async {
            self.call(StoreOperation::Claim, || self.store.claim(&records, owner, PROBE_LEASE))
                .await?;
            self.settle(Settlement::Release, &records, owner).await
        };
        probe.await.inspect_err(Outage::log).is_ok()
    }

    fn next_owner(&self) -> Owner {
        let attempt = self.backlog.activity.next_attempt();
        Owner::new(self.owner_base.wrapping_add(attempt.into()).to_be_bytes())
    }

    async fn call<'a, T>(
        &self,
        operation: StoreOperation,
        start: impl FnOnce() -> StoreFuture<'a, T>,
    ) -> Result<T, Outage> {
        let stopwatch = metrics::Stopwatch::start();
        let result = within(self.timeout, start()).await;
        metrics::store_call(operation, stopwatch);
        let timed_out = || Err(format!("no answer in {:?}", self.timeout).into());
        result.unwrap_or_else(timed_out).map_err(|error| Outage { operation, error })
    }
}

impl Outage {
    fn log(&self) {
        let (operation, error) = (self.operation.as_str(), &self.error);
        tracing::error!(target: observe::TARGET, operation, %error, "the dedupe store failed");
    }
}
