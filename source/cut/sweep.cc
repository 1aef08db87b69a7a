#include <interflux/internal/cut/sweep.h>
#include <interflux/internal/cut/tensor_basis.h>

#include <deal.II/base/polynomial.h>

namespace Interflux::internal
{
  namespace
  {
    using Polynomials = std::vector<Bernstein>;

    /// A position at which the integral over a slice is not smooth.
    struct Breakpoint
    {
      double position;
      bool   is_tangency;
    };

    double variation(const Bernstein &polynomial, const unsigned int axis)
    {
      const std::vector<double> slopes =
        polynomial.derivative(axis).coefficients();
      return dot(slopes.size(), slopes.data(), slopes.data());
    }

    /// The polynomials that may vanish where the coordinate along @p axis is @p
    /// t.
    Polynomials
    on_face(const Polynomials &all, const unsigned int axis, const double t)
    {
      Polynomials result;
      for (const Bernstein &polynomial : all)
        if (Bernstein rest = polynomial.at(axis, t); rest.may_change_sign())
          result.push_back(std::move(rest));
      return result;
    }

    /// Add the breakpoints along @p axis that arise within a face, an edge or
    /// the cube itself, which has these @p polynomials.
    void add_breakpoints(const Polynomials       &polynomials,
                         const unsigned int       axis,
                         std::vector<Breakpoint> &found)
    {
      const auto solve = [&](const Polynomials &system,
                             const bool         is_tangency) {
        for (const UnitCoordinates &root : common_roots(system))
          found.push_back({root[axis], is_tangency});
      };
      for (std::size_t i = 0; i < polynomials.size(); ++i)
        {
          const Bernstein &first = polynomials[i];
          if (first.dimension() == 1)
            {
              std::vector<double> roots;
              first.add_roots(roots);
              for (const double root : roots)
                found.push_back({root, false});
              continue;
            }

          // Where a slope vanishes throughout, the tangency shows on the faces.
          Polynomials tangency = {first};
          for (unsigned int d = 0; d < first.dimension(); ++d)
            if (Bernstein slope = first.derivative(d);
                d != axis && slope.size() > 1e-9)
              tangency.push_back(std::move(slope));
          if (tangency.size() == first.dimension())
            solve(tangency, true);

          for (std::size_t j = 0; j < i; ++j)
            if (first.dimension() == 2)
              solve({first, polynomials[j]}, false);
            else
              for (std::size_t k = 0; k < j; ++k)
                solve({first, polynomials[j], polynomials[k]}, false);
        }
    }

    /// Likewise, and on all faces and edges along @p axis whose fixed
    /// coordinates are below @p end.
    void add_all_breakpoints(const Polynomials       &polynomials,
                             const unsigned int       axis,
                             const unsigned int       end,
                             std::vector<Breakpoint> &found)
    {
      add_breakpoints(polynomials, axis, found);
      for (unsigned int d = 0; d < end && !polynomials.empty(); ++d)
        for (const double t : {0., 1.})
          if (d != axis)
            add_all_breakpoints(
              on_face(polynomials, d, t), axis - (d < axis ? 1 : 0), d, found);
    }

    /// All of them in order, from 0 to 1.
    std::vector<Breakpoint> breakpoints(const Polynomials &all,
                                        const unsigned int axis)
    {
      Polynomials active;
      std::copy_if(all.begin(),
                   all.end(),
                   std::back_inserter(active),
                   [](const Bernstein &one) { return one.may_change_sign(); });
      std::vector<Breakpoint> found = {{1, false}}, distinct = {{0, false}};
      add_all_breakpoints(active, axis, all[0].dimension(), found);
      std::sort(found.begin(), found.end(), [](const auto &a, const auto &b) {
        return a.position < b.position;
      });

      for (const Breakpoint &next : found)
        if (const double position = std::min(next.position, 1.);
            position > distinct.back().position + 1e-13)
          distinct.push_back({position, next.is_tangency});
        else
          distinct.back().is_tangency |= next.is_tangency;
      return distinct;
    }

    /// A Gauss rule, and the weights that give the highest Legendre coefficient
    /// of its samples.
    struct GaussRule
    {
      explicit GaussRule(const unsigned int n)
        : rule(n)
      {
        const dealii::Polynomials::Legendre highest(n - 1);
        for (unsigned int q = 0; q < n; ++q)
          tail.push_back(rule.weight(q) * highest.value(rule.point(q)[0]));
      }

      static const GaussRule &of_size(const unsigned int n)
      {
        static const std::vector<GaussRule> all = [] {
          std::vector<GaussRule> rules;
          for (unsigned int size = 1; size <= 20; ++size)
            rules.emplace_back(size);
          return rules;
        }();
        return all.at(n - 1);
      }

      QGauss<1>           rule;
      std::vector<double> tail;
    };

    /// What the lines along one axis do for a surface.
    enum class Role
    {
      none,
      graph,
      share
    };

    /// Makes the lines along one axis.
    class Sweeper
    {
    public:
      Sweeper(const Polynomials       &level_sets,
              const std::vector<Role> &roles,
              const unsigned int       line_axis,
              const SweepOptions      &options,
              std::vector<SweepLine>  &lines)
        : level_sets(level_sets)
        , roles(roles)
        , line_axis(line_axis)
        , options(options)
        , lines(lines)
      {}

      /**
       * Add the lines of a slice, whose polynomials are @p local and whose free
       * @p axes are those of the cube. Returns the integral of a quantity that
       * is as smooth as the measures: the crossings' positions and weights.
       */
      double add_slice(const Polynomials        &local,
                       std::vector<unsigned int> axes,
                       const double              weight)
      {
        if (axes.size() == 1)
          return add_line(local, weight);

        // Slices that hold the steeper axes touch the surfaces least often.
        unsigned int axis = 0;
        double       best = -1;
        for (unsigned int d = 0; d < axes.size(); ++d)
          {
            double sum = 0;
            for (const Bernstein &polynomial : local)
              sum += axes.size() == 3 ? variation(polynomial, d) : 0;
            if (axes[d] != line_axis && (best < 0 || sum < best))
              std::tie(best, axis) = std::pair(sum, d);
          }

        const unsigned int cube_axis = axes[axis];
        axes.erase(axes.begin() + axis);
        const Stack stack{local, axis, cube_axis, axes, weight};
        const std::vector<Breakpoint> ends = breakpoints(local, axis);
        double                        sum  = 0;
        for (std::size_t k = 1; k < ends.size(); ++k)
          sum +=
            add_interval(stack, ends[k - 1], ends[k], axes.size() == 2 ? 3 : 6);
        return sum;
      }

    private:
      /// The parallel slices of a larger one.
      struct Stack
      {
        const Polynomials        &polynomials;
        unsigned int              local_axis, axis;
        std::vector<unsigned int> free_axes;
        double                    weight;
      };

      double add_interval(const Stack       &stack,
                          const Breakpoint  &from,
                          const Breakpoint  &to,
                          const unsigned int halvings_left)
      {
        const auto add_halves = [&] {
          const Breakpoint   middle{(from.position + to.position) / 2, false};
          const unsigned int left = std::max(halvings_left, 1U) - 1;
          return add_interval(stack, from, middle, left) +
                 add_interval(stack, middle, to, left);
        };
        if (from.is_tangency && to.is_tangency)
          return add_halves();

        // The substitution doubles the degree of polynomials.
        const bool       is_singular = from.is_tangency || to.is_tangency;
        const GaussRule &gauss =
          GaussRule::of_size(options.n_points * (is_singular ? 2 : 1));
        const double      width    = to.position - from.position;
        const std::size_t n_before = lines.size();
        double            mean = 0, tail = 0;
        Polynomials       slice;
        for (unsigned int q = 0; q < gauss.rule.size(); ++q)
          {
            const double s       = gauss.rule.point(q)[0],
                         stretch = is_singular ? 2 * s : 1,
                         offset  = width * (is_singular ? s * s : s);
            point[stack.axis] =
              to.is_tangency ? to.position - offset : from.position + offset;
            slice.clear();
            for (const Bernstein &polynomial : stack.polynomials)
              slice.push_back(
                polynomial.at(stack.local_axis, point[stack.axis]));
            const double value =
              stretch *
              add_slice(slice,
                        stack.free_axes,
                        stack.weight * width * stretch * gauss.rule.weight(q));
            mean += gauss.rule.weight(q) * value;
            tail += gauss.tail[q] * value;
          }

        // The rule is exact for twice the degree that its samples show.
        if (halvings_left == 0 ||
            width * tail * tail <= options.tolerance * mean)
          return width * mean;
        lines.resize(n_before);
        return add_halves();
      }

      double add_line(const Polynomials &local, const double weight)
      {
        point[line_axis] = 0;
        SweepLine line{line_axis, point, weight, 0, {}};
        double    sum = 0;
        for (unsigned int i = 0; i < local.size(); ++i)
          {
            line.signs |= local[i].at(0, 0).bounds()[0] < 0 ? 1U << i : 0;
            roots.clear();
            local[i].add_roots(roots);
            for (const double root : roots)
              {
                Crossing1D &crossing =
                  line.crossings.emplace_back(Crossing1D{root, i});
                sum += 1 + root;
                if (roles[i] == Role::none)
                  continue;

                point[line_axis] = root;
                level_sets[i].evaluate(point, crossing.normal);
                const double length =
                  std::sqrt(dot(crossing.normal, crossing.normal));
                if (!(length > 0))
                  continue;
                for (double &component : crossing.normal)
                  component /= length;
                const double facing = std::abs(crossing.normal[line_axis]),
                             area =
                               roles[i] == Role::graph ? 1 / facing : facing;
                crossing.weight = weight * area;
                sum += area;
              }
          }
        std::stable_sort(
          line.crossings.begin(),
          line.crossings.end(),
          [](const auto &a, const auto &b) { return a.position < b.position; });
        lines.push_back(std::move(line));
        return sum;
      }

      const Polynomials       &level_sets;
      const std::vector<Role> &roles;
      const unsigned int       line_axis;
      const SweepOptions      &options;
      std::vector<SweepLine>  &lines;
      UnitCoordinates          point{};
      std::vector<double>      roots;
    };
  } // namespace

  unsigned int steepest_axis(const Bernstein &polynomial)
  {
    unsigned int best = 0;
    for (unsigned int d = 1; d < polynomial.dimension(); ++d)
      if (variation(polynomial, d) > (1 + 1e-6) * variation(polynomial, best))
        best = d;
    return best;
  }

  bool is_monotone(const Bernstein &polynomial)
  {
    for (unsigned int d = 0; d < polynomial.dimension(); ++d)
      if (const auto [low, high] = polynomial.derivative(d).bounds();
          low > 1e-9 || high < -1e-9)
        return true;
    return false;
  }

  bool is_graph(const Bernstein &polynomial, const unsigned int axis)
  {
    double steepest = 0;
    for (unsigned int d = 0; d < polynomial.dimension(); ++d)
      steepest = std::max(steepest, polynomial.derivative(d).size());
    const auto [low, high] = polynomial.derivative(axis).bounds();
    return std::max(low, -high) > 0.3 * steepest;
  }

  std::vector<SweepLine> sweep(const std::vector<Bernstein> &level_sets,
                               const SweepOptions           &options)
  {
    const unsigned int        dim = level_sets.at(0).dimension();
    std::vector<unsigned int> axes(dim);
    std::iota(axes.begin(), axes.end(), 0U);
    const auto first_cut =
      std::find_if(level_sets.begin(),
                   level_sets.end() - 1,
                   [](const Bernstein &one) { return one.may_change_sign(); });
    const unsigned int volume_axis = steepest_axis(*first_cut);

    std::vector<std::vector<Role>> roles(dim,
                                         std::vector<Role>(level_sets.size()));
    for (std::size_t i = 0; i < level_sets.size() && options.with_surfaces; ++i)
      if (const unsigned int axis = is_graph(level_sets[i], volume_axis) ?
                                      volume_axis :
                                      steepest_axis(level_sets[i]);
          is_graph(level_sets[i], axis))
        roles[axis][i] = Role::graph;
      else
        for (std::vector<Role> &along_axis : roles)
          along_axis[i] = Role::share;

    std::vector<SweepLine> lines;
    for (const unsigned int axis : axes)
      if (axis == volume_axis ||
          roles[axis] != std::vector<Role>(level_sets.size()))
        Sweeper(level_sets, roles[axis], axis, options, lines)
          .add_slice(level_sets, axes, 1);
    for (SweepLine &line : lines)
      line.weight = line.axis == volume_axis ? line.weight : 0;
    return lines;
  }
} // namespace Interflux::internal
