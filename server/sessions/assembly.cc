#include "server/sessions/assembly.h"

#include <random>
#include <utility>

#include <google/protobuf/io/coded_stream.h>
#include <google/protobuf/io/zero_copy_stream_impl_lite.h>
#include <spdlog/spdlog.h>

#include "common/states.h"
#include "common/status.h"
#include "core/problems/catalog.h"
#include "server/sessions/builtin_session.h"
#include "server/sessions/external_session.h"
#include "server/sessions/history.h"
#include "server/sessions/replay.h"

namespace deopt {
namespace {

// Everything stored about a session but its candidates and results.
struct Stored {
  SessionRecord record;
  v1::SessionSpec spec;  // With the history.
  std::vector<CurveRecord> curve;
  std::vector<ExtensionRecord> extensions;
  std::vector<LeaseRecord> leases;
};

absl::StatusOr<Stored> ReadStored(Tables& tables, const std::string& id) {
  Stored stored;
  DEOPT_ASSIGN_OR_RETURN(stored.record, tables.ReadSession(id));
  const SessionKey key = stored.record.key;
  DEOPT_ASSIGN_OR_RETURN(const SpecRecord spec, tables.ReadSpec(key));
  stored.spec = stored.record.status.spec();
  if (!stored.spec.MergeFromString(spec.history)) return DataLoss("storage: a history is damaged");
  // The default may have changed since.
  stored.spec.set_algorithm(stored.record.status.algorithm());
  RestoreTolerances(stored.record.status, stored.spec);
  DEOPT_ASSIGN_OR_RETURN(stored.curve, tables.ReadCurve(key));
  DEOPT_ASSIGN_OR_RETURN(stored.extensions, tables.ReadExtensions(key));
  DEOPT_ASSIGN_OR_RETURN(stored.leases, tables.ReadLeases(key));
  return stored;
}

std::string Serialize(const v1::SessionSpec& spec) {
  std::string bytes;
  {
    google::protobuf::io::StringOutputStream stream(&bytes);
    google::protobuf::io::CodedOutputStream coded(&stream);
    coded.SetSerializationDeterministic(true);
    spec.SerializeToCodedStream(&coded);
  }
  return bytes;
}

// Gives `origin` a started engine and the memory for it.
absl::Status StartEngine(const Environment& environment, const v1::SessionSpec& spec,
                         bool needs_room, Session::Origin& origin) {
  DEOPT_ASSIGN_OR_RETURN(origin.engine, Engine::Create(spec, origin.record.status.seed()));
  origin.memory = std::make_unique<Quota::Share>(environment.memory);
  const int64_t bytes = EstimateBytes(*origin.engine, 1);
  if (needs_room) {
    DEOPT_RETURN_IF_ERROR(CheckPopulation(*origin.engine, environment.options.limits));
    if (!origin.memory->TryGrow(bytes)) {
      return ResourceExhausted(
          "live sessions must fit in {} bytes (max_memory_bytes), but they hold {} and this one "
          "needs {}",
          environment.memory.total(), environment.memory.used(), bytes);
    }
  }
  origin.memory->Grow(bytes);
  origin.engine->layout().Restore(origin.record.status);
  origin.engine->Start(spec);
  return absl::OkStatus();
}

// Leaves the engine where the stored history ends, starting over with a new one if need be.
absl::StatusOr<std::unique_ptr<Exchange>> ReplayOrWarmStart(const Environment& environment,
                                                            const v1::SessionSpec& spec,
                                                            Session::Origin& origin,
                                                            const std::stop_token& stop) {
  SessionRecord& record = origin.record;
  auto exchange = std::make_unique<Exchange>(*origin.engine);
  const auto replay = [&](int64_t imposed) {
    return Replay(environment.store, record.key, imposed, *origin.engine, *exchange, stop);
  };
  DEOPT_ASSIGN_OR_RETURN(const Replayed outcome, replay(record.imposed));
  if (outcome == Replayed::kFaithfully) return exchange;

  DEOPT_RETURN_IF_ERROR(StartEngine(environment, spec, false, origin));
  exchange = std::make_unique<Exchange>(*origin.engine);
  DEOPT_RETURN_IF_ERROR(replay(kLargestBudget).status());
  record.imposed = origin.engine->issued();
  record.status.set_notice(
      fmt::format("This release would not have asked for the stored points, so the run continued "
                  "warm-started from all {} evaluations.",
                  exchange->evaluations()));
  spdlog::warn("session {}: {}", record.status.id(), record.status.notice());
  return exchange;
}

}  // namespace

uint64_t DrawSeed() { return std::random_device()() >> 1U; }

SpecRecord SerializeSpec(const v1::SessionSpec& spec) {
  v1::SessionSpec rest = spec;
  v1::SessionSpec history;
  history.mutable_history()->Swap(rest.mutable_history());
  return {Serialize(rest), Serialize(history)};
}

absl::StatusOr<std::shared_ptr<Session>> AssembleNew(const Environment& environment,
                                                     const std::string& id,
                                                     const v1::CreateSessionRequest& request,
                                                     const Inheritance& inherited) {
  const v1::SessionSpec& spec = request.spec();
  Session::Origin origin{.curve = std::make_shared<std::vector<CurveRecord>>()};
  v1::Session& status = origin.record.status;
  status.set_seed(spec.has_seed() ? spec.seed() : DrawSeed());
  v1::SessionSpec seeded;
  if (!request.from_session().empty()) (seeded = spec).MergeFrom(inherited.seeds);
  DEOPT_RETURN_IF_ERROR(
      StartEngine(environment, request.from_session().empty() ? spec : seeded, true, origin));
  Engine& engine = *origin.engine;

  origin.record.key = environment.store.NewKey();
  status.set_id(id);
  *status.mutable_spec() = spec;
  // Clearing the field would keep its memory.
  google::protobuf::RepeatedPtrField<v1::Observation>().Swap(
      status.mutable_spec()->mutable_history());
  status.set_state(v1::Session::STATE_RUNNING);
  status.set_algorithm(engine.algorithm_name());
  status.set_budget(engine.budget());
  status.set_dimension(static_cast<int32_t>(engine.space().variables()));
  *status.mutable_source() = request.source();
  status.set_name(request.name());
  status.set_revision(kApiRevision);
  status.set_notice(inherited.notice);
  for (int k = 0; k < spec.constraints_size(); ++k) status.add_tolerances(ToleranceOf(spec, k));
  *status.mutable_create_time() = ToProto(environment.clock.Now());

  *status.mutable_objectives() = spec.objectives();
  if (const std::optional<Problem>& problem = engine.problem()) {
    for (v1::Objective& each : ObjectivesOf(*problem)) *status.add_objectives() = std::move(each);
    if (problem->optimum && spec.goal() != v1::GOAL_MAXIMIZE) status.set_optimum(*problem->optimum);
    return std::make_shared<BuiltinSession>(environment, std::move(origin), *problem,
                                            std::vector<ExtensionRecord>());
  }
  return std::make_shared<ExternalSession>(environment, std::move(origin),
                                           std::make_unique<Exchange>(engine),
                                           std::vector<LeaseRecord>(), StreakRecord());
}

absl::StatusOr<std::shared_ptr<Session>> AssembleStored(const Environment& environment,
                                                        const std::string& id, bool needs_room,
                                                        const std::stop_token& stop) {
  DEOPT_ASSIGN_OR_RETURN(Stored stored, environment.store.Read([&](Tables& tables) {
    return ReadStored(tables, id);
  }));
  Session::Origin origin{std::move(stored.record),
                         std::make_shared<std::vector<CurveRecord>>(std::move(stored.curve))};
  needs_room &= IsFinal(origin.record.status.state());
  DEOPT_RETURN_IF_ERROR(StartEngine(environment, stored.spec, needs_room, origin));

  if (const std::optional<Problem>& problem = origin.engine->problem()) {
    DEOPT_ASSIGN_OR_RETURN(
        FrontJournal front,
        FrontJournal::Load(environment.store, origin.record.key, origin.engine->ranking()));
    return std::make_shared<BuiltinSession>(environment, std::move(origin), *problem,
                                            stored.extensions, std::move(front));
  }
  DEOPT_ASSIGN_OR_RETURN(std::unique_ptr<Exchange> exchange,
                         ReplayOrWarmStart(environment, stored.spec, origin, stop));
  const StreakRecord streak = origin.record.streak;
  return std::make_shared<ExternalSession>(environment, std::move(origin), std::move(exchange),
                                           stored.leases, streak);
}

}  // namespace deopt
