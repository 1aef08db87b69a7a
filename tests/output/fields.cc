// The files and pictures of a solution that is known in closed form.

#include <interflux/geometry/shapes.h>
#include <interflux/interface_problem.h>
#include <interflux/internal/geometry/domain.h>
#include <interflux/internal/output/curves.h>
#include <interflux/internal/output/run_output.h>
#include <interflux/internal/output/tessellation.h>
#include <interflux/output/files.h>
#include <interflux/problem/exceptions.h>

#include <deal.II/grid/grid_generator.h>

#include <gtest/gtest.h>
#include <sys/resource.h>
#include <zlib.h>

#include <csignal>

#include "scratch_directory.h"

namespace Interflux::output_tests
{
  using namespace internal;
  using dealii::numbers::PI;

  namespace
  {
    /// u = x inside, where β is 2, and u = 3 + x² outside, where it is 1.
    template <int dim>
    FieldValue<dim> exact(const Point<dim> &point, const Side side)
    {
      FieldValue<dim> value;
      value.u       = side == inside ? point[0] : 3 + point[0] * point[0];
      value.flux[0] = side == inside ? -2 : -2 * point[0];
      return value;
    }

    /// That solution, which the elements of degree 2 hold, for a ball in [-1,
    /// 1]^dim. The grid is distributed except in 1D. A radius of zero means no
    /// ball.
    template <int dim>
    struct Ball
    {
      Ball(const double radius, const unsigned int n_refinements)
        : grid(make_triangulation<dim>(MPI_COMM_WORLD))
        , solver(*grid, Settings())
      {
        GridGenerator::hyper_cube(*grid, -1, 1);
        grid->refine_global(n_refinements);

        Problem<dim> problem;
        if (radius > 0)
          problem.level_set = Shapes::ball(Point<dim>(), radius);
        problem.inside.conductivity = constant<dim>(2);
        problem.outside.source      = constant<dim>(-2);
        problem.solution_jump = [](const Point<dim> &point, const auto &) {
          return exact(point, outside).u - exact(point, inside).u;
        };
        problem.interface_source = [](const Point<dim>     &point,
                                      const Tensor<1, dim> &normal) {
          return (exact(point, outside).flux - exact(point, inside).flux) *
                 normal;
        };
        problem.boundary[0] = problem.boundary[dim == 1 ? 1 : 0] = {
          BoundaryCondition<dim>::value,
          [](const Point<dim> &point, const auto &, const Side side) {
            return exact(point, side).u;
          }};
        solver.solve(problem);
        solution = &solver.solution();
      }

      std::unique_ptr<Triangulation<dim>> grid;
      InterfaceProblem<dim>               solver;
      const Solution<dim>                *solution;
    };

    /// The signed volume of a part of a cell.
    template <int dim>
    double volume_of(const typename Tessellation<dim>::Part &part)
    {
      double volume = 0;
      for (const auto &box : part.boxes)
        volume += std::pow(
          part.nodes[box[1]].point[0] - part.nodes[box[0]].point[0], dim);
      for (const auto &simplex : part.simplices)
        {
          dealii::Tensor<2, dim> edges;
          for (unsigned int d = 0; d < dim; ++d)
            edges[d] =
              part.nodes[simplex[d + 1]].point - part.nodes[simplex[0]].point;
          volume += determinant(edges) / (dim == 3 ? 6 : dim);
        }
      return volume;
    }

    template <int dim>
    void expect_sharp_pieces(const double radius, const double ball_volume)
    {
      const Ball<dim>  ball(radius, 3);
      Tessellator<dim> tessellator(*ball.solution, {1, 2});

      std::array<double, 2> volumes{};
      double                trespass = 0, normal_error = 0;
      for (const auto &cell : ball.grid->active_cell_iterators())
        {
          const Tessellation<dim> &pieces = tessellator.split(cell);
          for (const auto &part : pieces.parts)
            {
              const Side side = part.side;
              volumes[side] += volume_of<dim>(part);
              for (const FieldValue<dim> &node : part.nodes)
                trespass = std::max(trespass,
                                    (side == inside ? 1 : -1) *
                                      (node.point.norm() - radius));
            }
          for (const InterfacePoint<dim> &node : pieces.surface_nodes)
            normal_error += (node.normal - node.point / radius).norm_square();
        }
      EXPECT_NEAR(volumes[inside] + volumes[outside], 1 << dim, 1e-10);
      EXPECT_NEAR(volumes[inside], ball_volume, 0.02 * ball_volume);
      EXPECT_LT(trespass, 1e-8);
      EXPECT_LT(normal_error, 1e-9);
    }

    /// Decode the array that follows @p tag in a VTU file.
    std::vector<float> read_array(const std::string &vtu,
                                  const std::string &tag)
    {
      // Four integers in 24 characters come first; the second is the size.
      const std::size_t start = vtu.find('\n', vtu.find(tag)) + 1;
      const auto        header =
        dealii::Utilities::decode_base64(vtu.substr(start, 24));
      const auto packed = dealii::Utilities::decode_base64(
        vtu.substr(start + 24, vtu.find_first_of("\n <", start) - start - 24));

      std::uint32_t size = 0;
      std::memcpy(&size, &header.at(4), sizeof size);
      std::vector<float> values(size / sizeof(float));
      uLongf             length = size;
      EXPECT_EQ(uncompress(reinterpret_cast<Bytef *>(values.data()),
                           &length,
                           packed.data(),
                           packed.size()),
                Z_OK);
      return values;
    }

    RunDescription quiet_run(const ScratchDirectory &scratch)
    {
      RunDescription run;
      run.directory  = scratch.path;
      run.quiet      = true;
      run.parameters = "set Dimension = 2\n";
      return run;
    }

    bool contains(const std::string &text, const std::string &part)
    {
      return text.find(part) != std::string::npos;
    }

    /// While it lives, the last rank's disk is full after 20 kB of any file.
    struct FullDisk
    {
      FullDisk()
        : handler(std::signal(SIGXFSZ, SIG_IGN))
      {
        getrlimit(RLIMIT_FSIZE, &usual);
        const rlimit small = {20000, usual.rlim_max};
        if (rank_in(MPI_COMM_WORLD) + 1 == n_ranks_in(MPI_COMM_WORLD))
          setrlimit(RLIMIT_FSIZE, &small);
      }

      ~FullDisk()
      {
        setrlimit(RLIMIT_FSIZE, &usual);
        std::signal(SIGXFSZ, handler);
      }

      void (*handler)(int);
      rlimit usual{};
    };
  } // namespace

  TEST(Tessellation, FillsEachSideUpToTheInterface)
  {
    // The radius 0.5 takes the interface through vertices.
    for (const double r : {0.5, 0.61})
      {
        expect_sharp_pieces<1>(r, 2 * r);
        expect_sharp_pieces<2>(r, PI * r * r);
        expect_sharp_pieces<3>(r, 4 * PI * r * r * r / 3);
      }
  }

  TEST(VtuFiles, HoldEachSidesValues)
  {
    const ScratchDirectory scratch;
    write_vtu(*Ball<3>(0.6, 2).solution, scratch.path / "new", "-7");

    const std::string volume = scratch.read("new/solution-7.vtu");
    const auto        points = read_array(volume, "NumberOfComponents=\"3\"");
    const auto        u      = read_array(volume, "Name=\"u\"");
    const auto        flux   = read_array(volume, "Name=\"flux\"");
    const auto        side   = read_array(volume, "Name=\"inside\"");
    ASSERT_GT(u.size(), 64U * 27);
    double error_of_u = 0, error_of_flux = 0;
    for (std::size_t i = 0; i < u.size(); ++i)
      {
        const auto expected = exact<3>({points.at(3 * i), 0, 0},
                                       side.at(i) == 1 ? inside : outside);
        error_of_u          = std::max(error_of_u, std::abs(u[i] - expected.u));
        error_of_flux =
          std::max(error_of_flux, std::abs(flux.at(3 * i) - expected.flux[0]));
      }
    EXPECT_LT(error_of_u, 5e-5);
    EXPECT_LT(error_of_flux, 1.2e-5);

    const std::string surface = scratch.read("new/interface-7.vtu");
    const auto        inner   = read_array(surface, "Name=\"u_inside\"");
    const auto outer = read_array(surface, "Name=\"normal_flux_outside\"");
    ASSERT_FALSE(inner.empty());
    double error_on_surface = 0;
    for (std::size_t i = 0; i < inner.size(); ++i)
      error_on_surface =
        std::max(error_on_surface,
                 std::abs(outer.at(i) + 2 * inner[i] * inner[i] / 0.6));
    EXPECT_LT(error_on_surface, 1.2e-4);
  }

  TEST(ParallelOutput, CsvHasEveryPointAtFullPrecision)
  {
    const ScratchDirectory scratch;
    const Ball<2>          ball(0.6, 3);
    write_csv(*ball.solution, scratch.path / "flux.csv");

    std::string text = scratch.read("flux.csv");
    EXPECT_EQ(text.substr(0, text.find('\n')),
              "x,y,nx,ny,weight,u_inside,u_outside,flux_inside_x,"
              "flux_inside_y,flux_outside_x,flux_outside_y");
    std::replace(text.begin(), text.end(), ',', ' ');
    std::istringstream rows(text.substr(text.find('\n')));

    for (const auto &p :
         concatenate(ball.solution->interface_points(), MPI_COMM_WORLD))
      for (const double expected : {p.point[0],
                                    p.point[1],
                                    p.normal[0],
                                    p.normal[1],
                                    p.weight,
                                    p.u[inside],
                                    p.u[outside],
                                    p.flux[inside][0],
                                    p.flux[inside][1],
                                    p.flux[outside][0],
                                    p.flux[outside][1]})
        {
          double value = NAN;
          rows >> value;
          ASSERT_EQ(value, expected);
        }
    EXPECT_TRUE((rows >> std::ws).eof());
  }

  TEST(ParallelOutput, SurveyShowsTheWholeDisc)
  {
    const Survey survey = take_survey(*Ball<2>(0.6, 4).solution);
    if (rank_in(MPI_COMM_WORLD) != 0)
      return;

    const Slice       &slice = survey.slices.at(0);
    const unsigned int n     = slice.frame.n_pixels[0];
    double             area  = 0;
    for (std::size_t i = 0; i < slice.u[inside].size(); ++i)
      {
        const Side side = slice.u[inside][i] != blank ? inside : outside;
        const auto expected =
          exact<1>(dealii::Point<1>((2 * (i % n) + 1.) / n - 1), side);
        ASSERT_NEAR(slice.u[side][i], expected.u, 2e-3);
        area += side == inside ? 4. / n / n : 0;
      }
    EXPECT_NEAR(area, PI * 0.36, 2e-3);
    const Sample &peak = survey.peaks.at(outside);
    EXPECT_NEAR(peak.flux[outside], 2 * std::abs(peak.point[0]), 1e-8);
    EXPECT_NEAR(peak.flux[outside], 1.2, 1e-4);

    const auto curves = trace_curves(survey.samples, 0.1);
    ASSERT_EQ(curves.size(), 1U);
    // The curve runs once round the disc, anticlockwise.
    ASSERT_EQ(curves[0].size(), survey.samples.size());
    double turn = 0;
    for (std::size_t i = 0; i < curves[0].size(); ++i)
      {
        const auto &from  = curves[0][i].normal,
                   &to    = curves[0][(i + 1) % curves[0].size()].normal;
        const double step = std::asin(from[0] * to[1] - from[1] * to[0]);
        ASSERT_GT(step, 0);
        turn += step;
      }
    EXPECT_NEAR(turn, 2 * PI, 1e-12);
  }

  TEST(ParallelOutput, ViewShowsTheNearSideOfASphere)
  {
    const SurfaceView view =
      take_survey(*Ball<3>(0.6, 3).solution).view.value();
    if (rank_in(MPI_COMM_WORLD) != 0)
      return;

    // On the near side x and with it |v| = 2|x| depend on the depth's sign.
    const Frame       &frame = view.frame;
    const unsigned int n     = frame.n_pixels[0];
    for (unsigned int column = n / 4; column < 3 * n / 4; ++column)
      {
        const double step   = (frame.upper[0] - frame.lower[0]) / n;
        const double across = frame.lower[0] + (column + 0.5) * step;
        const double up     = frame.lower[1] + (n + 1) * step / 2;
        const double depth  = std::sqrt(0.36 - across * across - up * up);
        const double x = across * frame.axes[0][0] + up * frame.axes[1][0] +
                         depth * frame.axes[2][0];
        ASSERT_NEAR(
          view.flux[outside][n / 2 * n + column], 2 * std::abs(x), 0.02);
      }
  }

  TEST(ParallelOutput, RunWritesEachDirectionAndKeepsTextAsText)
  {
    const ScratchDirectory scratch;
    const std::string      text = "<b title=\"t\">&lt;";
    RunDescription         run  = quiet_run(scratch);
    run.input_files             = {text};
    run.problem                 = {{text, text}};
    run.notes                   = {text};
    run.boundary_names          = {{0, text}};

    const Ball<2> ball(0.6, 3);
    Summary       summary          = ball.solver.summary();
    summary.interfaces[0].inside   = text;
    summary.boundary_fluxes        = {{0, 1.}};
    summary.warnings               = {text};
    summary.effective_conductivity = {{1, 0}, {0, 1}};

    testing::internal::CaptureStderr();
    {
      RunOutput<2> output(run);
      output.start();
      for (unsigned int cycle = 0; cycle < 2; ++cycle)
        output.write_cycle(summary, {ball.solution, ball.solution});
      output.finish();
    }
    EXPECT_EQ(testing::internal::GetCapturedStderr(),
              rank_in(MPI_COMM_WORLD) == 0 ? "Warning: " + text + "\n" : "");

    const int         n_ranks = n_ranks_in(MPI_COMM_WORLD);
    const std::string ending  = n_ranks > 1 ? ".pvtu" : ".vtu";
    for (const char *stem :
         {"solution", "interface", "solution-y", "interface-y"})
      EXPECT_TRUE(contains(scratch.read(stem + ending), "</VTKFile>")) << stem;
    EXPECT_EQ(scratch.names().size(), 8U + (n_ranks > 1 ? 4 * n_ranks : 0));
    EXPECT_EQ(scratch.read("parameters.prm"), run.parameters);
    EXPECT_TRUE(contains(scratch.read("summary.json"), "\"complete\": true"));

    const std::string report = scratch.read("report.html");
    EXPECT_FALSE(contains(report, "<b title"));
    EXPECT_TRUE(contains(report, "&lt;b title=&quot;t&quot;&gt;&amp;lt;"));
    EXPECT_FALSE(contains(report, "http:") || contains(report, "https:"));
    EXPECT_LT(report.size(), 100000U);
  }

  TEST(ParallelOutput, RunsInOneDimensionAndWithoutAnInterface)
  {
    const ScratchDirectory scratch;
    for (const double radius : {0.6, 0.})
      {
        RunOutput<1> output(quiet_run(scratch));
        output.start();
        const Ball<1> ball(radius, 3);
        output.write_cycle({}, {ball.solution});

        const std::string csv = scratch.read("interface.csv");
        EXPECT_EQ(std::count(csv.begin(), csv.end(), '\n'), radius > 0 ? 3 : 1);
        EXPECT_TRUE(contains(scratch.read("interface.vtu"), "<Points>"));
        EXPECT_EQ(contains(scratch.read("report.html"), "peaks"), radius > 0);
        MPI_Barrier(MPI_COMM_WORLD);
      }
  }

  TEST(ParallelOutput, FinishedCyclesSurviveAFullDisk)
  {
    const ScratchDirectory scratch;
    const Ball<2>          first(0.6, 3), second(0.7, 4);
    RunOutput<2>           output(quiet_run(scratch));
    output.start();
    output.write_cycle(first.solver.summary(), {first.solution});
    const auto names = scratch.names();
    const auto csv   = scratch.read("interface.csv");
    MPI_Barrier(MPI_COMM_WORLD);

    bool has_thrown = false;
    try
      {
        const FullDisk full;
        output.write_cycle(second.solver.summary(), {second.solution});
      }
    catch (const ComputationError &error)
      {
        has_thrown = true;
        EXPECT_TRUE(contains(error.what(), "interface.csv"));
      }
    EXPECT_TRUE(has_thrown);
    EXPECT_EQ(scratch.names(), names);
    EXPECT_EQ(scratch.read("interface.csv"), csv);
    EXPECT_TRUE(contains(scratch.read("summary.json"), "were not written"));
    EXPECT_TRUE(contains(scratch.read("summary.json"), "\"complete\": false"));
  }
} // namespace Interflux::output_tests
