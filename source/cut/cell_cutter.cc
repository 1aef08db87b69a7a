#include <interflux/internal/base/disjoint_sets.h>
#include <interflux/internal/cut/cell_cutter.h>
#include <interflux/internal/cut/polyhedra/partition_builder.h>
#include <interflux/internal/cut/sweep.h>

namespace Interflux::internal
{
  namespace
  {
    /// The corners and centres of a lattice of up to eight boxes along each
    /// axis.
    template <int dim>
    const std::vector<Point<dim>> &lattice(const double wanted)
    {
      static const auto all = [] {
        std::vector<std::vector<Point<dim>>> lists;
        for (unsigned int boxes = 1; boxes <= 8; ++boxes)
          {
            auto &points = lists.emplace_back(
              QIterated<dim>(QTrapezoid<1>(), boxes).get_points());
            const QIterated<dim> centers(QMidpoint<1>(), boxes);
            points.insert(points.end(),
                          centers.get_points().begin(),
                          centers.get_points().end());
          }
        return lists;
      }();
      return all[static_cast<std::size_t>(std::clamp(wanted - 0.01, 0., 7.))];
    }

    /// Whether the only interface in the cell is the domain's boundary.
    template <int dim>
    bool only_touches_boundary(
      const typename Triangulation<dim>::cell_iterator &cell,
      const CellContent<dim>                           &content)
    {
      const SurfaceRule<dim> &points = content.facets[0].points;
      for (unsigned int f = 0; f < 2 * dim; ++f)
        if ((content.zero_faces >> f & 1U) != 0 && cell->at_boundary(f) &&
            std::all_of(points.begin(), points.end(), [f](const auto &q) {
              return std::abs(q.unit[f / 2] - f % 2) < 1e-6;
            }))
          return true;
      return false;
    }
  } // namespace

  template <int dim>
  CellCutter<dim>::CellCutter(const Geometry<dim>    &geometry,
                              const Materials<dim>   &materials,
                              const CutOptions       &options,
                              const BoundingBox<dim> &bounds)
    : geometry(geometry)
    , materials(materials)
    , options(options)
    , bounds(bounds)
    , quadrature(options.degree)
    , seen(geometry.n_level_sets())
  {
    double diameter = 0;
    for (unsigned int d = 0; d < dim; ++d)
      diameter = std::max(diameter, bounds.side_length(d));
    // A coarse grid gets more samples per cell, and so do cells of many voxels.
    spacing =
      options.detail > 0 ? options.detail : diameter / (dim == 3 ? 24 : 96);
    reach_of_bounds = diameter + bounds.center().norm();
  }

  template <int dim>
  CellContent<dim>
  CellCutter<dim>::cut(const typename Triangulation<dim>::cell_iterator &cell,
                       const CellShape<dim>                             &shape,
                       const Layout                                     &layout)
  {
    CellContent<dim> content;
    known.clear();
    candidates.clear();
    solids.clear();
    stand_ins.clear();
    hull.reset();
    // The reach is the size of the coordinates, which sets their round-off. A
    // cell of an exterior lies beyond the bounds, so its own distance counts.
    reach =
      std::max(reach_of_bounds,
               bounds.point_inside(shape.center()) ? 0 : shape.center().norm());
    precision = std::min(
      1e-4, geometric_precision(geometry, options, reach) / shape.size());
    const auto simplified = [&](const Layout &given) {
      return given.simplified([&](const unsigned int number) {
        const auto found = known.find(number);
        return found != known.end() ?
                 found->second :
                 known[number] = examine(number, cell, shape, content);
      });
    };
    Layout rest = simplified(layout);
    find_borders(cell, shape, content);
    bool is_polyhedral = false;
    if constexpr (dim == 3)
      if (!solids.empty())
        {
          is_polyhedral = !take_solids_as_level_sets(rest, cell, shape);
          rest          = simplified(rest);
        }
    content.material = rest.material(0);
    if (rest.is_uniform())
      return content;

    CutCell<dim> cut;
    const Layout local = choose_level_sets(rest, cut, content);
    if (is_polyhedral)
      {
        if constexpr (dim == 3)
          split_into_polyhedra(local, shape, cut, content);
      }
    else if (cut.is_plain() &&
             (content.borders.empty() || !geometry.has_inner_borders()))
      split_by_one(local, shape, cut, content);
    else
      split_by_several(local, shape, cut, content);

    content.material = std::max_element(cut.pieces.begin(),
                                        cut.pieces.end(),
                                        [](const auto &a, const auto &b) {
                                          return a.fraction < b.fraction;
                                        })
                         ->material;
    const bool is_uniform =
      std::all_of(cut.pieces.begin(), cut.pieces.end(), [&](const auto &piece) {
        return piece.material == content.material;
      });
    if (is_uniform || content.facets.empty() ||
        (options.is_two_sided && only_touches_boundary(cell, content)))
      {
        content.facets.clear();
        for (const unsigned int number : cut.numbers)
          content.hides_feature =
            content.hides_feature || hides_feature(candidates.at(number));
        return content;
      }

    for (Facet<dim> &facet : content.facets)
      {
        if (facet.level_set == no_index)
          continue;
        const Candidate &candidate =
          candidates.at(cut.numbers[facet.level_set]);
        facet.sheet = candidate.sheet;
        for (std::size_t q = 0; q < facet.points.size();
             q += 1 + facet.points.size() / 16)
          facet.geometry_error =
            std::max(facet.geometry_error,
                     std::abs(candidate.source.value(facet.points[q].unit)) /
                       candidate.polynomial.scale());
      }
    sort_pieces(cut, content);
    if (is_polyhedral)
      {
        cut.level_sets.clear();
        cut.numbers.clear();
        cut.folds.clear();
      }

    content.cut = std::move(cut);
    return content;
  }

  template <int dim>
  PointSet CellCutter<dim>::examine(const unsigned int    number,
                                    const Cell           &cell,
                                    const CellShape<dim> &shape,
                                    CellContent<dim>     &content)
  {
    const SmoothLevelSet<dim> &level_set = geometry.level_set(number);
    if (!level_set.function)
      {
        content.is_near = true;
        return constant_set(level_set.cells.count(cell->material_id()) > 0);
      }
    if constexpr (dim == 3)
      if (level_set.solid != nullptr)
        return examine_solid(number, cell, shape, content);
    return examine_function(number, {level_set, cell, shape}, content);
  }

  template <int dim>
  void CellCutter<dim>::find_borders(const Cell           &cell,
                                     const CellShape<dim> &shape,
                                     CellContent<dim>     &content)
  {
    border_numbers.clear();
    if (!cell->at_boundary() &&
        !(content.is_near && geometry.has_inner_borders()))
      return;

    // A border is no interface, so what it says of the cell is left aside.
    CellContent<dim> aside;
    for (const PointSet &region : geometry.borders())
      region
        .simplified([&](const unsigned int number) {
          return examine_function(
            number, {geometry.level_set(number), cell, shape}, aside);
        })
        .add_level_sets(border_numbers);
    for (const unsigned int number : border_numbers)
      content.borders.push_back(candidates.at(number).polynomial);
  }

  template <int dim>
  PointSet CellCutter<dim>::examine_function(const unsigned int         number,
                                             const LevelSetOnCell<dim> &source,
                                             CellContent<dim>          &content)
  {
    const SmoothLevelSet<dim> &level_set = source.level_set;
    const CellShape<dim>      &shape     = source.shape;
    const auto                &samples =
      lattice<dim>(level_set.quadric != nullptr ? 0 : shape.size() / spacing);
    source.values(samples, values);
    const auto [lowest, highest] =
      std::minmax_element(values.begin(), values.end());
    const double clearance = std::max(*lowest, -*highest);
    seen[number] |=
      (*lowest < 0 ? 1U : 0U) | (*lowest == 0 && *highest == 0 ? 2U : 0U);
    if (clearance > *highest - *lowest)
      return constant_set(*highest < 0);

    Candidate candidate{
      source,
      {source,
       level_set_degree(options.degree),
       reach / shape.size(),
       options.is_two_sided ? 0 : precision},
      clearance,
      samples[(*highest < 0 ? highest : lowest) - values.begin()],
      static_cast<double>(number),
      precision};
    content.is_near = true;
    content.zero_faces |= candidate.polynomial.zero_faces();
    if (const Bernstein &polynomial = candidate.polynomial.polynomial();
        !polynomial.may_change_sign())
      {
        content.hides_feature =
          content.hides_feature || hides_feature(candidate);
        return constant_set(polynomial.bounds()[0] < 0);
      }
    if (level_set.quadric != nullptr && clearance > 0)
      content.hides_feature = content.hides_feature || hides_feature(candidate);
    candidates.emplace(number, std::move(candidate));
    return {PointSet::negative, number};
  }

  template <int dim>
  bool CellCutter<dim>::hides_feature(const Candidate &candidate) const
  {
    const CellLevelSet<dim> &polynomial = candidate.polynomial;
    const bool is_exact = candidate.source.level_set.quadric != nullptr;
    // A plane that the samples miss lies on a face of the cell, or beyond it.
    if (is_exact && candidate.source.level_set.quadric->plane())
      return false;
    if (is_exact ?
          !(candidate.clearance > 0) :
          polynomial.uncertainty() <= 0.002 ||
            candidate.clearance >=
              std::max(0.4, 6 * polynomial.uncertainty()) * polynomial.scale())
      return false;

    // Newton steps towards the zero of the user's level set land inside a layer
    // or an inclusion that no sample has hit.
    const double sign =
      (polynomial.value(is_exact ? candidate.closest :
                                   CellShape<dim>::unit_center()) < 0 ?
         -1 :
         1) /
      polynomial.scale();
    Point<dim> unit = candidate.closest;
    for (unsigned int step = 0; step < 24; ++step)
      {
        const double value = sign * candidate.source.value(unit);
        // The rules miss an exact shape only if it is far smaller than the
        // cell.
        if (is_exact && value < 1e-8)
          return polynomial.hessian(unit).norm() >
                 8 * polynomial.jet(unit).gradient.norm();
        if (value < 1e-8)
          return value < -std::max(1e-8, precision);

        Tensor<1, dim> gradient;
        for (unsigned int d = 0; d < dim; ++d)
          {
            Point<dim>   next   = unit;
            const double offset = unit[d] < 0.5 ? 1e-7 : -1e-7;
            next[d] += offset;
            gradient[d] =
              (sign * candidate.source.value(next) - value) / offset;
            if (unit[d] == (gradient[d] > 0 ? 0. : 1.))
              gradient[d] = 0;
          }
        if (!(gradient.norm() > 0.1 * value))
          return false;
        unit = clamped(
          unit - gradient * ((value + (is_exact ? 0 : 1e-6 + 2 * precision)) /
                             gradient.norm_square()));
      }
    return false;
  }

  template <int dim>
  int CellCutter<dim>::coincidence(const Candidate &a, const Candidate &b) const
  {
    // The polynomials of two formulas for one surface differ by their
    // interpolation errors, so the formulas themselves are compared.
    int result = 0;
    for (const SweepLine &line :
         sweep({a.polynomial.polynomial()}, {2, 1e3, true}))
      for (const Crossing1D &crossing : line.crossings)
        {
          Point<dim> unit;
          for (unsigned int d = 0; d < dim; ++d)
            unit[d] = d == line.axis ? crossing.position : line.start[d];
          const Tensor<1, dim> slope_a = a.polynomial.jet(unit).gradient,
                               slope_b = b.polynomial.jet(unit).gradient;
          const int    sign            = slope_a * slope_b < 0 ? -1 : 1;
          const double from_a          = a.source.value(unit) /
                                (a.polynomial.scale() * slope_a.norm()),
                       from_b = b.source.value(unit) /
                                (b.polynomial.scale() * slope_b.norm());
          if (sign == -result ||
              !(std::abs(sign * from_b - from_a) <
                std::max(a.precision, b.precision) + 0.2 * std::abs(from_a)))
            return 0;
          result = sign;
        }
    return result;
  }

  template <int dim>
  Layout CellCutter<dim>::choose_level_sets(const Layout     &layout,
                                            CutCell<dim>     &cut,
                                            CellContent<dim> &content)
  {
    for (const unsigned int number : layout.level_sets())
      {
        if (solids.count(number) > 0)
          {
            known[number].level_set =
              CellSurfaces::first_solid +
              std::distance(solids.begin(), solids.find(number));
            continue;
          }
        // A face that two bodies share must cut the cell once, or a film would
        // lie between them.
        const Candidate &candidate = candidates.at(number);
        PointSet        &set       = known[number];
        int              sign      = 0;
        for (set.level_set = 0; set.level_set < cut.numbers.size();
             ++set.level_set)
          if (sign = coincidence(candidates.at(cut.numbers[set.level_set]),
                                 candidate);
              sign != 0)
            break;
        set.kind = sign < 0 ? PointSet::positive : PointSet::negative;
        if (sign != 0)
          continue;

        if (cut.numbers.size() == CutCell<dim>::most_level_sets)
          {
            content.hides_feature = true;
            set                   = constant_set(
              candidate.polynomial.value(CellShape<dim>::unit_center()) < 0);
            continue;
          }
        const Bernstein &polynomial = candidate.polynomial.polynomial();
        cut.level_sets.push_back(candidate.polynomial);
        cut.numbers.push_back(number);
        cut.folds.push_back(options.is_two_sided || is_monotone(polynomial) ?
                              no_index :
                              steepest_axis(polynomial));
      }
    return layout.simplified(
      [&](const unsigned int number) { return known.at(number); });
  }

  template <int dim>
  void CellCutter<dim>::split_by_one(const Layout         &layout,
                                     const CellShape<dim> &shape,
                                     CutCell<dim>         &cut,
                                     CellContent<dim>     &content)
  {
    SplitRules<dim> rules = quadrature.cell(shape, cut.level_sets[0]);
    if (!rules.surface.empty() && !rules.volume[0].empty() &&
        !rules.volume[1].empty())
      {
        Facet<dim> &facet = content.facets.emplace_back();
        facet.level_set   = 0;
        facet.parts       = {{0, 1}};
        facet.points      = std::move(rules.surface);
        facet.surface     = surface_at(facet.points[facet.points.size() / 2],
                                   {{layout.material(1), layout.material(0)}});
      }
    for (unsigned int k = 0; k < 2; ++k)
      {
        auto &piece    = cut.pieces.emplace_back();
        piece.material = layout.material(1 - k);
        piece.rule     = std::move(rules.volume[k]);
        for (const auto &q : piece.rule)
          piece.fraction += q.weight;
        cut.piece_of_label.emplace_back(1 - k, k);
      }
    Assert(std::abs(cut.pieces[0].fraction + cut.pieces[1].fraction - 1) < 1e-9,
           ExcMessage("The two pieces must fill the cell."));
  }

  template <int dim>
  void CellCutter<dim>::split_by_several(const Layout         &layout,
                                         const CellShape<dim> &shape,
                                         CutCell<dim>         &cut,
                                         CellContent<dim>     &content) const
  {
    // The borders of named surfaces only place the points.
    std::vector<CellLevelSet<dim>> level_sets = cut.level_sets;
    std::vector<unsigned int>      placed     = cut.numbers;
    for (const unsigned int border : border_numbers)
      if (geometry.has_inner_borders() &&
          placed.size() < std::numeric_limits<unsigned int>::digits &&
          std::none_of(
            placed.begin(), placed.end(), [&](const unsigned int other) {
              return coincidence(candidates.at(other), candidates.at(border)) !=
                     0;
            }))
        level_sets.push_back(
          candidates.at(placed.emplace_back(border)).polynomial);
    const Arrangement<dim> arrangement = quadrature.cell(shape, level_sets);

    // Labels of one material belong together if a line passes from one to the
    // other.
    DisjointSets                                         sets;
    std::map<typename CutCell<dim>::Label, unsigned int> members;
    const auto member = [&](const unsigned int signs, const Point<dim> &unit) {
      const auto [entry, is_new] = members.try_emplace(cut.label(signs, unit));
      return is_new ? entry->second = sets.add() : entry->second;
    };
    for (const auto &segment : arrangement.segments)
      {
        const unsigned int first = member(segment.signs, segment.ends[0]);
        sets.join(first, member(segment.signs, segment.ends[1]));
        for (const auto &q : segment.rule)
          sets.join(first, member(segment.signs, q.unit));
      }
    const auto sides_of = [&](const auto &crossing) {
      return std::array<unsigned int, 2>{
        {crossing.signs, crossing.signs ^ 1U << crossing.level_set}};
    };
    for (const auto &crossing : arrangement.crossings)
      if (const auto [behind, ahead] = sides_of(crossing);
          layout.material(behind) == layout.material(ahead))
        sets.join(member(behind, crossing.point.unit),
                  member(ahead, crossing.point.unit));

    std::map<unsigned int, typename CutCell<dim>::Piece> pieces;
    for (const auto &segment : arrangement.segments)
      for (const auto &q : segment.rule)
        {
          auto &piece =
            pieces[sets.root(member(segment.signs, segment.ends[0]))];
          if (piece.rule.empty())
            piece.material = layout.material(segment.signs);
          piece.rule.push_back(q);
          piece.fraction += q.weight;
        }

    // Each facet has its measure in the unit cell beside it.
    std::map<std::array<unsigned int, 4>, std::pair<double, SurfaceRule<dim>>>
      walls;
    for (const auto &crossing : arrangement.crossings)
      {
        const auto [behind, ahead] = sides_of(crossing);
        auto &[measure, points]    = walls[{
             {sets.root(member(behind, crossing.point.unit)),
              sets.root(member(ahead, crossing.point.unit)),
              crossing.level_set,
              surface_at(crossing.point,
                      {{layout.material(behind), layout.material(ahead)}})}}];
        measure += crossing.unit_weight;
        points.push_back(crossing.point);
      }

    // Where several surfaces meet in a line, round-off leaves pieces and facets
    // between them.
    std::map<unsigned int, unsigned int> numbers;
    const auto number_of = [&](const unsigned int root) {
      const auto [entry, is_new] = numbers.emplace(root, cut.pieces.size());
      if (is_new)
        cut.pieces.push_back(std::move(pieces.at(root)));
      return entry->second;
    };
    for (auto &[key, wall] : walls)
      if (key[0] != key[1] && wall.first > precision &&
          pieces.count(key[0]) > 0 && pieces.count(key[1]) > 0)
        {
          Facet<dim> &facet = content.facets.emplace_back();
          facet.parts       = {{number_of(key[0]), number_of(key[1])}};
          facet.level_set   = key[2];
          facet.surface     = key[3];
          facet.points      = std::move(wall.second);
        }
    for (const auto &[root, piece] : pieces)
      if (piece.fraction > precision)
        number_of(root);
    for (const auto &[label, one] : members)
      if (const auto found = numbers.find(sets.root(one));
          found != numbers.end())
        cut.piece_of_label.emplace_back(label, found->second);
  }

  template <int dim>
  unsigned int
  CellCutter<dim>::surface_at(const SurfacePoint<dim>           &q,
                              const std::array<unsigned int, 2> &sides) const
  {
    if (geometry.surfaces().empty() ||
        materials[sides[0]].is_void == materials[sides[1]].is_void)
      return no_index;
    const unsigned int solid = materials[sides[0]].is_void ? 1 : 0;
    return geometry.surface_at(q.point,
                               (solid == 0 ? -1 : 1) *
                                 formula_precision(reach) * q.normal,
                               {{sides[solid], sides[1 - solid]}});
  }

  template <int dim>
  void CellCutter<dim>::sort_pieces(CutCell<dim>     &cut,
                                    CellContent<dim> &content) const
  {
    std::vector<std::tuple<bool, unsigned int, unsigned int>> order;
    for (unsigned int k = 0; k < cut.pieces.size(); ++k)
      order.emplace_back(
        materials[cut.pieces[k].material].is_void, cut.pieces[k].material, k);
    std::sort(order.begin(), order.end());

    std::vector<unsigned int> place(order.size());
    auto                      unsorted = std::exchange(cut.pieces, {});
    for (const auto &entry : order)
      {
        place[std::get<2>(entry)] = cut.pieces.size();
        cut.pieces.push_back(std::move(unsorted[std::get<2>(entry)]));
      }
    for (auto &entry : cut.piece_of_label)
      entry.second = place[entry.second];
    for (Facet<dim> &facet : content.facets)
      for (const Side side : both_sides)
        {
          facet.parts[side]     = place[facet.parts[side]];
          facet.materials[side] = cut.pieces[facet.parts[side]].material;
        }
  }

  template class CellCutter<1>;
  template class CellCutter<2>;
  template class CellCutter<3>;
} // namespace Interflux::internal
