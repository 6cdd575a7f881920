// Searches with the core alone, and prints the best value.

#include <iostream>

#include "core/engine/engine.h"
#include "valley.h"

int main() {
  const deopt::v1::SessionSpec spec = ValleySpec();
  const auto created = deopt::Engine::Create(spec, spec.seed());
  if (!created.ok()) {
    std::cerr << created.status() << '\n';
    return 1;
  }
  deopt::Engine& engine = **created;
  engine.Start(spec);
  while (const auto request = engine.Ask()) {
    engine.Tell(request->ticket, {.value = Valley(request->point)});
  }
  std::cout << std::hexfloat << engine.best().score.value << '\n';
}
