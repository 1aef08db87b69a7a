#include <interflux/internal/application/values.h>
#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/studies/setup/boundaries.h>

#include <random>

#include "input_fixture.h"

namespace Interflux::internal
{
  namespace
  {
    TubeWidth width_of(const std::string &text, const Definitions &definitions)
    {
      const auto [unit, value] = parse_tube_width(text, definitions);
      return {unit,
              value.empty() ? 0 : evaluate_number(value.formula, definitions)};
    }

    TEST(TubeWidth, ReadsEveryForm)
    {
      const Definitions definitions(2, "n = 4; depth = 0.2");
      const std::vector<std::pair<std::string, TubeWidth>> cases = {
        {"Automatic", {TubeWidth::automatic}},
        {"WHOLE", {TubeWidth::whole}},
        {"h", {TubeWidth::cells, 1}},
        {"n h", {TubeWidth::cells, 4}},
        {"(n + 1)*h", {TubeWidth::cells, 5}},
        {"depth", {TubeWidth::length, 0.2}},
        {"2*depth", {TubeWidth::length, 0.4}}};
      for (const auto &[text, expected] : cases)
        {
          const TubeWidth width = width_of(text, definitions);
          EXPECT_EQ(width.unit, expected.unit) << text;
          EXPECT_EQ(width.value, expected.value) << text;
        }
      for (const char *text : {"-3h",
                               "-h",
                               "1 + 2h",
                               "1/h",
                               "*h",
                               "3hh",
                               "1,5h",
                               "hole",
                               "x",
                               "1/0"})
        EXPECT_THROW(parse_tube_width(text, definitions), InputError) << text;
    }

    TEST(TubeWidth, ADefinedHIsALengthUnlessItIsTheUnit)
    {
      const Definitions definitions(2, "h = 0.25");
      EXPECT_EQ(width_of("2*h", definitions).value, 0.5);
      EXPECT_EQ(width_of("2h", definitions).unit, TubeWidth::cells);
    }

    TEST(TubeWidth, RandomNumbersReadBackExactly)
    {
      const Definitions              definitions(2);
      const std::vector<std::string> units = {"", "h", " h", "H", "*h", " * h"};
      std::mt19937                   random(3);
      for (int trial = 0; trial < 1000; ++trial)
        {
          const double value =
            std::exp(std::uniform_real_distribution<>(-20, 20)(random));
          const std::string &unit = units[random() % units.size()];
          const TubeWidth    width =
            width_of(exact_text(value) + unit, definitions);
          ASSERT_EQ(width.value, value) << unit;
          ASSERT_EQ(width.unit,
                    unit.empty() ? TubeWidth::length : TubeWidth::cells);
        }
    }

    using BoundaryLists = InputFixture;

    TEST_F(BoundaryLists, RandomListsReachTheirBoundaries)
    {
      const std::vector<std::string> keys = {
        "Boundary/Values", "Boundary/Fluxes", "Boundary/Transfer"};
      const std::vector<std::string> names = {
        "left", "Right", "BOTTOM", "top", "back", "front", "All"};
      constexpr unsigned int all = 6, no_key = 3;

      std::mt19937 random(4);
      for (int trial = 0; trial < 100; ++trial)
        {
          std::vector<std::string> options = {
            keys[0] + '=', keys[1] + '=', keys[2] + '='};
          std::vector<unsigned int> key_of(names.size());
          for (unsigned int id = 0; id < names.size(); ++id)
            if ((key_of[id] = random() % 4) != no_key)
              options[key_of[id]] +=
                names[id] + std::string(random() % 2, ' ') + ':' +
                (key_of[id] == 2 ? "max(1, 2)," : "") + "inside ? min(9," +
                std::to_string(id) + ") : -1" +
                (random() % 2 != 0 ? ";" : " ;; ");

          const auto conditions = read_boundary_formulas(
            read("set Dimension = 3", options), box_boundaries(3, {}));
          for (unsigned int id = 0; id < all; ++id)
            {
              const unsigned int source = key_of[id] != no_key ? id : all;
              ASSERT_EQ(conditions.count(id),
                        key_of[source] != no_key ? 1U : 0U);
              if (key_of[source] == no_key)
                continue;
              ASSERT_EQ(conditions.at(id).key, keys[key_of[source]]);
              ASSERT_EQ(
                conditions.at(id).formulas.back()({{0, 0, 0, 0, 0, 0, 1}}),
                source);
            }
        }
    }

    TEST_F(BoundaryLists, AllLeavesOutPeriodicBoundaries)
    {
      const auto conditions =
        read_boundary_formulas(read("", {"Boundary/Values=all: 1"}),
                               box_boundaries(2, {{true, false, false}}));
      EXPECT_EQ(conditions.size(), 2U);
      EXPECT_EQ(conditions.begin()->first, 2U);
    }

    TEST_F(BoundaryLists, NameTheMistake)
    {
      const std::vector<std::pair<std::string, std::string>> cases = {
        {"Values=botom: 1", "Did you mean 'bottom'"},
        {"Values=front: 1", "no boundary 'front'"},
        {"Values=1", "names no boundary"},
        {"Values=top = 1", "names no boundary"},
        {"Values=top:", "has no value"},
        {"Values=top: 0,5", "'0,5' has a decimal comma"},
        {"Values=top: 1, bottom: 0", "separate them by ';'"},
        {"Fluxes=top, bottom: 1; top: 2", "already has a condition"},
        {"Fluxes=left: 1", "is periodic"},
        {"Transfer=top: 1", "coefficient and an ambient value"}};
      for (const auto &entry : cases)
        EXPECT_TRUE(mentions(message_of([&] {
                               read_boundary_formulas(
                                 read("", {"Boundary/" + entry.first}),
                                 box_boundaries(2, {{true, false, false}}));
                             }),
                             {"--set: Boundary/", entry.second}));
    }
  } // namespace
} // namespace Interflux::internal
