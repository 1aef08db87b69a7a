// The table, the bounds, the summary and the progress line.

#include <interflux/internal/output/bounds.h>
#include <interflux/internal/output/convergence_table.h>
#include <interflux/internal/output/progress_display.h>
#include <interflux/internal/output/summary_json.h>

#include <gtest/gtest.h>
#include <nlohmann/json.hpp>

#include <atomic>
#include <cmath>
#include <sstream>

namespace Interflux::output_tests
{
  using namespace internal;
  using Json = nlohmann::json;

  namespace
  {
    Summary cycle_with(const double cell_size, const double error)
    {
      Summary cycle;
      cycle.cell_size            = cell_size;
      cycle.estimated_flux_error = error;
      return cycle;
    }

    /// A quarter of the volume conducts ten times as well as the rest.
    struct Composite
    {
      Composite()
      {
        run.conductivities = {{"inside", 10}, {"outside", 1}};
        cycle.materials = {{"inside", false, 0.25}, {"outside", false, 0.75}};
        cycle.effective_conductivity = {{1.6, NAN}, {NAN, 1.6}};
      }

      RunDescription run;
      Summary        cycle;
    };

    /// A stream's buffer that another thread can wait on.
    struct WatchedBuffer : std::stringbuf
    {
      int sync() override
      {
        ++n_flushes;
        return 0;
      }

      std::atomic<int> n_flushes = 0;
    };

    /// What is printed of a phase that lasts until it is shown.
    std::string long_phase(const bool in_place)
    {
      using Duration = ProgressDisplay::Duration;
      WatchedBuffer buffer;
      std::ostream  out(&buffer);
      {
        ProgressDisplay display(out, {in_place, Duration(0.01), Duration(1e3)});
        display.update({"solve", 7, 2.5e-4});
        for (int i = 0; i < 3000 && buffer.n_flushes == 0; ++i)
          std::this_thread::sleep_for(Duration(0.01));
      }
      return buffer.str();
    }
  } // namespace

  TEST(ConvergenceTable, OrdersFollowTheCellSize)
  {
    const std::vector<Summary> cycles = {cycle_with(0.3, 0.27),
                                         cycle_with(0.1, 0.01),
                                         cycle_with(0.1, 0.005),
                                         cycle_with(0.05, 0)};
    const ConvergenceTable     table(cycles[0]);
    EXPECT_EQ(table.row(cycles, 0).size(), table.headings().size());
    EXPECT_EQ(table.row(cycles, 0).back(), "-");
    EXPECT_EQ(table.row(cycles, 1).back(), "3.00");
    EXPECT_EQ(table.row(cycles, 2).back(), "-");
    EXPECT_EQ(table.row(cycles, 3).back(), "-");
  }

  TEST(ConductivityBounds, AgreeWithTheMeansAndMaxwellGarnett)
  {
    const Composite sample;
    const Bounds    wiener = wiener_bounds(sample.run, sample.cycle).value();
    EXPECT_NEAR(wiener.lower.value(), 1 / (0.025 + 0.75), 1e-14);
    EXPECT_NEAR(wiener.upper, 2.5 + 0.75, 1e-14);

    // Discs of either material in a matrix of the other attain the bounds.
    const double a = 9. / 11;
    const Bounds tight =
      hashin_shtrikman_bounds(sample.run, sample.cycle).value();
    EXPECT_NEAR(tight.lower.value(), (1 + 0.25 * a) / (1 - 0.25 * a), 1e-14);
    EXPECT_NEAR(tight.upper, 10 * (1 - 0.75 * a) / (1 + 0.75 * a), 1e-14);
  }

  TEST(ConductivityBounds, AppearOnlyWhereTheyHold)
  {
    Composite sample;
    sample.run.has_resistance = true;
    EXPECT_FALSE(wiener_bounds(sample.run, sample.cycle).value().lower);
    EXPECT_FALSE(
      hashin_shtrikman_bounds(sample.run, sample.cycle).value().lower);

    sample.cycle.effective_conductivity = {{1.6, 0.2}, {0.2, 1.6}};
    EXPECT_FALSE(hashin_shtrikman_bounds(sample.run, sample.cycle));
    sample.cycle.effective_conductivity = {{1.6, 0}, {0, 1.7}};
    EXPECT_FALSE(hashin_shtrikman_bounds(sample.run, sample.cycle));

    sample.run.conductivities.erase("inside");
    EXPECT_FALSE(wiener_bounds(sample.run, sample.cycle));
  }

  TEST(SummaryJson, KeepsEveryDigitAndWritesNullForNoNumber)
  {
    Composite sample;
    sample.run.boundary_names      = {{0, "wall"}, {1, "wall"}, {2, "\"\xe9"}};
    sample.cycle.boundary_fluxes   = {{0, 1}, {1, 2}, {2, 0}, {7, 4}};
    sample.cycle.interface_measure = 0.1 + 0.2;
    Summary with_errors            = sample.cycle;
    with_errors.errors.emplace();

    const Json json =
      Json::parse(summary_json(sample.run, {sample.cycle, with_errors}, true));
    const Json &first = json.at("cycles").at(0);
    EXPECT_EQ(first.at("interface_measure"), 0.1 + 0.2);
    EXPECT_EQ(first.at("boundary_fluxes").at("wall"), 3);
    EXPECT_EQ(first.at("boundary_fluxes").at("7"), 4);
    EXPECT_TRUE(first.at("estimated_flux_error").is_null());
    EXPECT_FALSE(first.contains("errors"));
    EXPECT_TRUE(json.at("cycles").at(1).at("errors").at("raw_flux").is_null());
    EXPECT_EQ(json.at("effective_conductivity").dump(),
              "[[1.6,null],[null,1.6]]");
  }

  TEST(SummaryJson, HoldsTheEarlyAndTheLastWarningsOnce)
  {
    RunDescription run;
    run.warnings = {"Early."};
    std::vector<Summary> cycles(2);
    cycles[0].warnings = {"Mended by refining."};
    cycles[1].warnings = {"Late.", "Early.", "Late."};
    EXPECT_EQ(Json::parse(summary_json(run, cycles, true))["warnings"].dump(),
              R"(["Early.","Late."])");
  }

  TEST(ProgressDisplay, IsSilentOnShortPhases)
  {
    using Duration = ProgressDisplay::Duration;
    std::ostringstream out;
    {
      ProgressDisplay display(out, {false, Duration(1e3), Duration(0)});
      display.update({"assembly"});
      display.update({"solve", 1, 0.1});
      std::this_thread::sleep_for(Duration(0.02));
    }
    EXPECT_EQ(out.str(), "");
  }

  TEST(ProgressDisplay, AddsLinesToALogAndErasesItsLineInATerminal)
  {
    const std::string text = "solve: iteration 7, residual 2.5e-04";

    const std::string log = long_phase(false);
    ASSERT_NE(log.find(text), std::string::npos);
    EXPECT_EQ(log.find_first_of("\r\n"), log.size() - 1);
    EXPECT_EQ(log.back(), '\n');

    const std::string terminal = long_phase(true);
    ASSERT_NE(terminal.find(text), std::string::npos);
    EXPECT_EQ(terminal.find('\n'), std::string::npos);
    EXPECT_EQ(terminal.substr(terminal.size() - 4), "   \r");
  }
} // namespace Interflux::output_tests
