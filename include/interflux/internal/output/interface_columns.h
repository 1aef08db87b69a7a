#ifndef interflux_internal_output_interface_columns_h
#define interflux_internal_output_interface_columns_h

#include <string>
#include <vector>

namespace Interflux::internal
{
  /// The columns of interface.csv. The last tells the pair of materials if they
  /// are named.
  inline std::vector<std::string> interface_columns(const unsigned int dim,
                                                    const bool         is_named)
  {
    std::vector<std::string> columns;
    const auto               add_vector = [&](const std::string &prefix) {
      for (unsigned int d = 0; d < dim; ++d)
        columns.push_back(prefix + "xyz"[d]);
    };
    add_vector("");
    add_vector("n");
    columns.insert(columns.end(), {"weight", "u_inside", "u_outside"});
    add_vector("flux_inside_");
    add_vector("flux_outside_");
    if (is_named)
      columns.emplace_back("interface");
    return columns;
  }

  /// Call `add(value)` for each of those columns. The @p values have a normal,
  /// a weight, and both sides' u and flux.
  template <typename Position, typename Values, typename Add>
  void for_interface_columns(const unsigned int dim,
                             const bool         is_named,
                             const Position    &position,
                             const Values      &values,
                             const unsigned int pair,
                             const Add         &add)
  {
    const auto add_vector = [&](const auto &vector) {
      for (unsigned int d = 0; d < dim; ++d)
        add(vector[d]);
    };
    add_vector(position);
    add_vector(values.normal);
    add(values.weight);
    add(values.u[0]);
    add(values.u[1]);
    add_vector(values.flux[0]);
    add_vector(values.flux[1]);
    if (is_named)
      add(pair);
  }
} // namespace Interflux::internal

#endif
