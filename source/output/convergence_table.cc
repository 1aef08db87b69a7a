#include <interflux/internal/output/convergence_table.h>

#include <array>
#include <cmath>
#include <cstdio>

namespace Interflux::internal
{
  namespace
  {
    /// An adaptive step may leave the cut cells almost as they were, and the
    /// order would then be a quotient by almost zero.
    constexpr double least_refinement = 1.1;

    std::string entry(const char *format, const std::optional<double> &value)
    {
      if (!value || std::isnan(*value))
        return "-";
      std::array<char, 32> text;
      std::snprintf(text.data(), text.size(), format, *value);
      return text.data();
    }

    template <typename Member>
    ErrorColumn exact_error(const char *heading, Member Errors::*member)
    {
      return {heading, [member](const Summary &cycle) {
                return cycle.errors ?
                         std::optional<double>((*cycle.errors).*member) :
                         std::nullopt;
              }};
    }
  } // namespace

  std::optional<double> observed_order(const ErrorColumn &column,
                                       const Summary     &coarse,
                                       const Summary     &fine)
  {
    const double before     = column.value(coarse).value_or(0);
    const double after      = column.value(fine).value_or(0);
    const double refinement = coarse.cell_size / fine.cell_size;
    if (before > 0 && after > 0 && refinement > least_refinement)
      return std::log(before / after) / std::log(refinement);
    return {};
  }

  ConvergenceTable::ConvergenceTable(const Summary &cycle)
  {
    if (cycle.errors)
      {
        columns.push_back(exact_error("u in L2", &Errors::u_l2));
        if (!cycle.errors->flux_inside)
          columns.push_back(exact_error("u in H1", &Errors::u_h1));
        columns.push_back(exact_error("flux inside", &Errors::flux_inside));
        columns.push_back(exact_error("flux outside", &Errors::flux_outside));
      }
    columns.push_back(
      {cycle.errors ? "estimated" : "estimated flux error",
       [](const Summary &summary) { return summary.estimated_flux_error; }});
  }

  const std::vector<ErrorColumn> &ConvergenceTable::errors() const
  {
    return columns;
  }

  std::vector<std::string> ConvergenceTable::headings() const
  {
    std::vector<std::string> words = {"cycle", "cells", "unknowns", "CG"};
    for (const ErrorColumn &column : columns)
      words.insert(words.end(), {column.heading, "order"});
    return words;
  }

  std::vector<std::string>
  ConvergenceTable::row(const std::vector<Summary> &cycles,
                        const std::size_t           index) const
  {
    const Summary           &cycle = cycles.at(index);
    std::vector<std::string> words = {
      std::to_string(index + 1),
      std::to_string(cycle.cells),
      std::to_string(cycle.dofs),
      cycle.iterations > 0 ? std::to_string(cycle.iterations) : "-"};

    for (const ErrorColumn &column : columns)
      {
        words.push_back(entry("%.3e", column.value(cycle)));
        words.push_back(
          index == 0 ?
            "-" :
            entry("%.2f", observed_order(column, cycles[index - 1], cycle)));
      }
    return words;
  }
} // namespace Interflux::internal
