#include <interflux/geometry/shapes.h>
#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/geometry/shapes/geometry.h>
#include <interflux/internal/import/formulas/formula_function.h>
#include <interflux/internal/import/formulas/formula_shapes.h>
#include <interflux/internal/studies/setup/data_shapes.h>
#include <interflux/internal/studies/setup/layer_steps.h>

#include <deque>

namespace Interflux::internal
{
  namespace
  {
    using Term = Terms::Term;

    /// The conditions beyond this many zones of a material are left to the
    /// refinement.
    constexpr std::size_t most_zones = 200;

    /// The error that LayerSteps may cause: the tolerance, or on a fixed grid
    /// what that is by default.
    double largest_step_error(const Case &used)
    {
      const double tolerance = used.refinement.tolerance.number();
      return tolerance > 0 ? tolerance : used.dimension == 3 ? 1e-2 : 1e-3;
    }

    /// The entry of a @p list that has a @p title.
    template <typename Data>
    const Data &titled(const std::vector<Titled<Data>> &list,
                       const std::string               &title)
    {
      const auto found =
        std::find_if(list.begin(), list.end(), [&](const Titled<Data> &entry) {
          return entry.title == title;
        });
      Assert(found != list.end(), dealii::ExcInternalError());
      return *found->data;
    }

    /// Whether the values are formulas, and none is a function or missing.
    bool are_formulas(const Expressions &values)
    {
      return std::none_of(
        values.begin(), values.end(), [](const Expression &value) {
          return value.empty() || value.function;
        });
    }

    /// A set in which some conditions are decided, and what is left of some
    /// formulas there.
    struct Branch
    {
      std::vector<std::pair<Term, bool>>
                        conditions; ///< And whether they are negative.
      std::vector<Term> terms;
    };

    /// A box round a @p domain and the exterior of a @p problem.
    template <int dim>
    BoundingBox<dim> with_exterior(BoundingBox<dim>    domain,
                                   const Problem<dim> &problem)
    {
      domain.extend(problem.exterior ? problem.exterior->end : 0);
      return domain;
    }

    template <int dim>
    class DataShapes
    {
    public:
      DataShapes(const Case             &whole_case,
                 const BoundingBox<dim> &domain,
                 const bool              with_zones,
                 Problem<dim>           &problem)
        : whole_case(whole_case)
        , domain(domain)
        , whole_domain(with_exterior(domain, problem))
        , with_zones(with_zones)
        , problem(problem)
        , plain(problem)
        , materials(problem)
        , definitions(definitions_of(whole_case))
        , terms(definitions)
        , steps(terms,
                domain,
                largest_step_error(whole_case),
                whole_case.domain.shape == Case::Domain::box &&
                  whole_case.refinement.tolerance.number() > 0)
      {}

      void add_material(const unsigned int number)
      {
        using Member = FunctionPointer<dim>         Material<dim>::*;
        const Coefficients<dim>                    &given = materials[number];
        std::vector<std::pair<std::string, Member>> entries;
        Branch                                      whole;
        const auto                sections = materials_of(whole_case);
        const Case::Coefficients &data     = titled(sections, given.section);
        for (const auto &[name, member, values] :
             {std::tuple<const char *, Member, Expressions>(
                "/Conductivity",
                &Material<dim>::conductivity,
                data.conductivity),
              {"/Reaction", &Material<dim>::reaction, data.reaction},
              {"/Source", &Material<dim>::source, data.source},
              {"/Capacity", &Material<dim>::capacity, data.capacity},
              {"/Initial value",
               &Material<dim>::initial_value,
               data.initial_value}})
          if (given.material.*member && are_formulas(values) &&
              !(member == &Material<dim>::source && given.material.power))
            for (const Expression &value : values)
              {
                entries.emplace_back(given.section + name, member);
                whole.terms.push_back(terms.parse(value.formula));
              }

        std::vector<Branch> branches;
        std::vector<bool>   has_steps(entries.size());
        for (Branch &branch : branches_of(whole))
          {
            bool is_changed = false;
            for (std::size_t k = 0; k < entries.size() && with_zones; ++k)
              if (const Term stepped = steps.stepped(
                    branch.terms[k],
                    entries[k].second == &Material<dim>::conductivity ?
                      LayerProfile::conductivity :
                    entries[k].second == &Material<dim>::source ?
                      LayerProfile::source :
                      LayerProfile::sink,
                    region_of(number, branch));
                  std::exchange(branch.terms[k], stepped) != stepped)
                has_steps[k] = is_changed = true;
            for (const Branch &zone :
                 is_changed ? branches_of(branch) : std::vector{branch})
              branches.push_back(zone);
          }
        // The formulas as given show where the cells miss a zone.
        const IndexRange zones(materials.size() + problem.zones.size(),
                               materials.size() + problem.zones.size() +
                                 branches.size());
        for (std::size_t k = 0; k < entries.size() && branches.size() > 1; ++k)
          if (!has_steps[k])
            add_formula(whole.terms[k],
                        entries[k].first,
                        DataFormula::in_zones,
                        {zones.begin(), zones.end()},
                        entries[k].second == &Material<dim>::conductivity);
        for (const Branch &branch : branches)
          {
            note_jumps_in(branch);
            const unsigned int zone =
              branches.size() > 1 ? materials.size() + problem.zones.size() :
                                    number;
            for (std::size_t k = 0; k < entries.size(); ++k)
              add_formula(branch.terms[k],
                          entries[k].first,
                          DataFormula::in_material,
                          {zone},
                          entries[k].second == &Material<dim>::conductivity);
            if (zone == number)
              continue;

            Material<dim> original = given.material;
            original.source        = original.power ? nullptr : original.source;
            Material<dim> own      = original;
            for (std::size_t k = 0, end = 0; k < entries.size(); k = end)
              {
                std::vector<Formula> components;
                for (; end < entries.size() &&
                       entries[end].first == entries[k].first;
                     ++end)
                  components.emplace_back(terms.text_of(branch.terms[end]),
                                          terms.definitions,
                                          Scope::volume,
                                          any_state);
                const bool is_optional =
                  entries[k].second != &Material<dim>::conductivity &&
                  entries[k].second != &Material<dim>::capacity;
                // A wrong constant is an error only if the zone has any volume,
                // which the formula as given will tell.
                const std::optional<double> constant = components[0].constant();
                if (is_optional && constant == 0.)
                  own.*entries[k].second = nullptr;
                else if (!constant || *constant > 0 ||
                         entries[k].second == &Material<dim>::source ||
                         entries[k].second == &Material<dim>::initial_value)
                  own.*entries[k].second = make_function<dim>(components);
              }
            problem.zones.push_back({given.name, level_set_of(branch), own});
          }
      }

      void add_boundaries(const Boundaries &boundaries)
      {
        for (const auto &[id, given] :
             read_boundary_formulas(whole_case, boundaries))
          {
            std::pair<DataFormula::Place, unsigned int> place(
              DataFormula::on_wall, id);
            if (id >= Boundaries::first_skin)
              {
                const std::string &name =
                  boundaries.voids[id - Boundaries::first_skin];
                const auto surface = std::find_if(
                  problem.surfaces.begin(),
                  problem.surfaces.end(),
                  [&](const auto &one) { return one.name == name; });
                place =
                  surface != problem.surfaces.end() ?
                    std::pair(DataFormula::on_surface,
                              static_cast<unsigned int>(
                                surface - problem.surfaces.begin())) :
                    std::pair(DataFormula::on_skin, materials.find(name, ""));
              }
            for (const Formula &formula : given.formulas)
              if (formula.uses_position() && !formula.text().empty() &&
                  !given.is_open)
                add_on_surface(terms.parse(formula.text()),
                               given.key,
                               place.first,
                               {place.second});
          }
      }

      void add_contacts()
      {
        const auto sections = contacts_of(whole_case);
        for (const auto &[pair, law] : materials.contacts())
          {
            const Case::ContactLaw &data = titled(sections, law.section);
            for (const auto &[name, value] :
                 {std::pair("/Resistance", data.resistance),
                  {"/Source", data.source},
                  {"/Solution jump", data.solution_jump},
                  {"/Flux", data.flux},
                  {"/Partition", data.partition}})
              if (are_formulas(value))
                add_on_surface(terms.parse(value.formula),
                               law.section + name,
                               DataFormula::on_contact,
                               {pair.begin(), pair.end()});
          }
      }

      const std::vector<unsigned int> &used() const
      {
        return materials.used();
      }

      const LayerSteps<dim> &layers() const
      {
        return steps;
      }

      std::vector<DataFormula> formulas;
      bool                     has_hidden_jumps = false; ///< See FormulaData.

    private:
      void note_jumps_in(const Branch &branch)
      {
        for (const Term term : branch.terms)
          has_hidden_jumps = has_hidden_jumps || (terms[term].uses_position &&
                                                  terms[term].may_jump);
      }
      /// The points of a @p branch of a material.
      typename LayerSteps<dim>::Region region_of(const unsigned int number,
                                                 const Branch      &branch)
      {
        return [this, number, &branch](const Point<dim> &point) {
          if (!geometry)
            geometry.emplace(plain, materials, true);
          return domain.point_inside(point) &&
                 geometry->material_at(point) == number &&
                 std::all_of(branch.conditions.begin(),
                             branch.conditions.end(),
                             [&](const auto &condition) {
                               return (bounds.at(condition.first)
                                         .formula(variables_at<dim>({point})) <
                                       0) == condition.second;
                             });
        };
      }
      void add_formula(const Term               term,
                       const std::string       &key,
                       const DataFormula::Place place,
                       std::set<unsigned int>   numbers,
                       const bool               is_conductivity = false)
      {
        // Linear data hide nothing.
        const std::vector<Term> all = terms.closure(term);
        if (std::any_of(all.begin(), all.end(), [&](const Term part) {
              const std::string &operation = terms[part].operation;
              return terms[part].uses_position && operation != "variable" &&
                     operation != "+" && operation != "-" && operation != "*" &&
                     (operation != "/" ||
                      terms[terms[part].operands[1]].uses_position);
            }))
          formulas.push_back(
            {key, {terms, term}, place, std::move(numbers), is_conductivity});
      }

      void add_on_surface(const Term                    term,
                          const std::string            &key,
                          const DataFormula::Place      place,
                          const std::set<unsigned int> &numbers)
      {
        add_formula(term, key, place, numbers);
        for (const Branch &branch : branches_of({{}, {term}}))
          {
            note_jumps_in(branch);
            for (const auto &condition : branch.conditions)
              if (borders.insert(condition.first).second)
                problem.borders.push_back(level_sets.at(condition.first));
          }
      }

      /// Whether a condition can serve as a level set. It must have a value all
      /// over the domain.
      bool is_usable(const Term condition)
      {
        const auto [entry, is_new] = level_sets.try_emplace(condition);
        if (!is_new)
          return entry->second != nullptr;
        const EnclosedFormula &enclosed =
          bounds.try_emplace(condition, terms, condition).first->second;
        const QIterated<dim> lattice(QTrapezoid<1>(), 16);
        for (const Point<dim> &unit : lattice.get_points())
          if (!std::isfinite(enclosed.formula(
                variables_at<dim>({domain.unit_to_real(unit)}))))
            return false;
        entry->second =
          make_level_set<dim>(terms.text_of(condition), terms.definitions);
        return true;
      }

      std::optional<Term> first_condition(const Term term)
      {
        return terms.first_condition(
          term, [&](const Term one) { return is_usable(one); });
      }

      /// False if bisection shows that no point of the domain lies in a @p
      /// branch.
      bool may_exist(const Branch &branch) const
      {
        constexpr unsigned int       most_boxes = 4000;
        std::deque<BoundingBox<dim>> boxes      = {whole_domain};
        for (unsigned int count = 0; !boxes.empty(); ++count, boxes.pop_front())
          {
            const auto &[lower, upper] = boxes.front().get_boundary_points();
            bool is_out = false, is_in = true;
            for (const auto &[condition, is_negative] : branch.conditions)
              {
                const auto [least, most] = bounds.at(condition).bounds(
                  variables_at<dim>({lower}), variables_at<dim>({upper}));
                is_out =
                  is_out || (is_negative ? least >= 0 : most <= 0 && least < 0);
                is_in = is_in && (is_negative ? most < 0 : least >= 0);
              }
            if (!is_out && (is_in || count > most_boxes))
              return true;
            for (unsigned int child = 0; child < (1U << dim) && !is_out;
                 ++child)
              boxes.push_back(boxes.front().child(child));
          }
        return false;
      }

      std::vector<Branch> branches_of(const Branch &whole)
      {
        std::vector<Branch> done;
        std::deque<Branch>  pending = {whole};
        for (Term &term : pending[0].terms)
          term = terms.unrolled(term, [&](const Term argument) {
            const auto &[lower, upper] = whole_domain.get_boundary_points();
            return EnclosedFormula(terms, argument)
              .bounds(variables_at<dim>({lower}), variables_at<dim>({upper}));
          });
        if (!with_zones || std::none_of(pending[0].terms.begin(),
                                        pending[0].terms.end(),
                                        [&](const Term term) {
                                          return first_condition(term);
                                        }))
          return {whole};
        for (; !pending.empty(); pending.pop_front())
          {
            const Branch       &branch = pending.front();
            std::optional<Term> condition;
            for (std::size_t k = 0; k < branch.terms.size() && !condition &&
                                    done.size() + pending.size() < most_zones;
                 ++k)
              condition = first_condition(branch.terms[k]);
            if (!condition)
              {
                done.push_back(branch);
                continue;
              }

            std::vector<Branch> sides;
            for (const bool is_negative : {true, false})
              {
                Branch side = branch;
                side.conditions.emplace_back(*condition, is_negative);
                for (Term &term : side.terms)
                  term = terms.decided(term, *condition, is_negative);
                if (may_exist(side))
                  sides.push_back(std::move(side));
              }
            // A condition that goes one way all over the branch does not bound
            // it.
            if (sides.size() == 1)
              sides[0].conditions.pop_back();
            pending.insert(pending.end(), sides.begin(), sides.end());
          }
        return done;
      }

      FunctionPointer<dim> level_set_of(const Branch &branch) const
      {
        std::vector<FunctionPointer<dim>> sides;
        sides.reserve(branch.conditions.size());
        for (const auto &[condition, is_negative] : branch.conditions)
          sides.push_back(is_negative ?
                            level_sets.at(condition) :
                            Shapes::complement(level_sets.at(condition)));
        return Shapes::intersect(sides);
      }

      const Case            &whole_case;
      const BoundingBox<dim> domain, whole_domain;
      const bool             with_zones;
      Problem<dim>          &problem;
      /// These three are without the zones.
      const Problem<dim>           plain;
      const Materials<dim>         materials;
      std::optional<Geometry<dim>> geometry;
      const Definitions            definitions;
      Terms                        terms;
      LayerSteps<dim>              steps;
      /// By condition. The level set is null if it is not usable.
      std::map<Term, FunctionPointer<dim>> level_sets;
      std::map<Term, EnclosedFormula>      bounds;
      std::set<Term>                       borders;
    };
  } // namespace

  template <int dim>
  FormulaData add_data_shapes(const Case             &used,
                              const Boundaries       &boundaries,
                              const BoundingBox<dim> &domain,
                              const bool              with_zones,
                              Problem<dim>           &problem)
  {
    DataShapes<dim> shapes(used, domain, with_zones, problem);
    // Deciding a condition writes out the definitions that hold it. Data that
    // grow too long by that stay as they are, and are only sampled.
    const auto attempt = [&](const auto &step) {
      const std::size_t n_zones    = problem.zones.size(),
                        n_formulas = shapes.formulas.size();
      try
        {
          step();
        }
      catch (const InputError &)
        {
          shapes.has_hidden_jumps = true;
          problem.zones.resize(n_zones);
          while (shapes.formulas.size() > n_formulas)
            shapes.formulas.pop_back();
        }
    };
    for (const unsigned int material : shapes.used())
      attempt([&] { shapes.add_material(material); });
    attempt([&] { shapes.add_boundaries(boundaries); });
    attempt([&] { shapes.add_contacts(); });
    return {std::move(shapes.formulas),
            shapes.layers().error,
            shapes.layers().shift,
            shapes.layers().written,
            shapes.has_hidden_jumps};
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template FormulaData add_data_shapes(const Case &,                           \
                                       const Boundaries &,                     \
                                       const BoundingBox<dim> &,               \
                                       bool,                                   \
                                       Problem<dim> &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
